//! A connection to the bucket that a URL names, on the credentials that the environment gives.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path;
use object_store::{Error, GetOptions, ObjectMeta, ObjectStore};
use tokio::runtime::Runtime;

/// A file travels in pieces, so that each fits the time allowed for a request, and a failure costs one piece.
pub(super) const PIECE_BYTES: u64 = 8 << 20;
pub(super) const PIECES_AT_ONCE: usize = 4;
const METADATA_VARIABLE: &str = "INFORCE_S3_METADATA";

static PASSING_FAULT: AtomicBool = AtomicBool::new(false);

/// Whether a store has failed in a way that another try may not meet.
pub fn met_passing_fault() -> bool {
    PASSING_FAULT.load(Relaxed)
}

/// Why a store did not do as it was asked.
pub(super) struct Failure(pub String);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        let is_refusal = matches!(error, Error::PermissionDenied { .. } | Error::Unauthenticated { .. })
            // A listing's error has no kind of its own.
            || ["403 Forbidden", "NoSuchBucket", "builder error", "redirect"].iter().any(|sign| message.contains(sign));
        PASSING_FAULT.fetch_or(!is_refusal, Relaxed);
        Self(message)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        PASSING_FAULT.store(true, Relaxed);
        Self(format!("the local copy failed: {error}"))
    }
}

/// A place in a bucket.
pub(super) struct Place {
    pub store: AmazonS3,
    pub key: Path,
}

impl Place {
    /// `url` is as [`inforce_inputs::remote::url`] gives it.
    pub fn of(url: &str) -> Result<Self, Failure> {
        static STORES: Mutex<BTreeMap<String, AmazonS3>> = Mutex::new(BTreeMap::new());
        let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        if bucket.is_empty()
            || !bucket.chars().all(|each| each.is_ascii_alphanumeric() || "-._".contains(each))
        {
            return Err(Failure("write a URL as s3://BUCKET/KEY".to_owned()));
        }
        let key = Path::parse(key).map_err(|error| Failure(error.to_string()))?;
        let mut stores = STORES.lock().unwrap_or_else(PoisonError::into_inner);
        if !stores.contains_key(bucket) {
            let settings = AmazonS3Builder::from_env().with_bucket_name(bucket);
            check(&settings, std::env::var(METADATA_VARIABLE).is_ok_and(|value| value == "1"))?;
            #[expect(deprecated, reason = "ring has no post-quantum key exchange, but gRPC uses it already")]
            let _ = rustls::crypto::ring::default_provider().install_default();
            stores.insert(bucket.to_owned(), settings.build().map_err(|error| Failure(error.to_string()))?);
        }
        Ok(Self { store: stores[bucket].clone(), key })
    }

    /// The key of a file in this folder.
    pub fn file(&self, name: &str) -> Path {
        self.key.clone().join(name)
    }

    /// Copies an object to a new file. It fails if the object is replaced meanwhile.
    pub async fn download(&self, object: &ObjectMeta, path: &std::path::Path) -> Result<(), Failure> {
        path.parent().map(fs::create_dir_all).transpose()?;
        let mut file = File::create_new(path)?;
        let piece = async |start: u64| {
            let range = Some((start..object.size.min(start + PIECE_BYTES)).into());
            let options = GetOptions { range, if_match: object.e_tag.clone(), ..GetOptions::default() };
            self.store.get_opts(&object.location, options).await?.bytes().await
        };
        let starts = stream::iter((0..object.size).step_by(PIECE_BYTES as usize));
        let mut pieces = starts.map(&piece).buffered(PIECES_AT_ONCE);
        while let Some(bytes) = pieces.try_next().await? {
            file.write_all(&bytes)?;
        }
        Ok(())
    }
}

/// With no keys, the library would ask a metadata service for some. That must be asked for.
fn check(settings: &AmazonS3Builder, may_ask_metadata: bool) -> Result<(), Failure> {
    use AmazonS3ConfigKey::{
        AccessKeyId, Client, Endpoint, RoleArn, S3Endpoint, SkipSignature, WebIdentityTokenFile,
    };
    let given = |key| settings.get_config_value(&key);
    let is_true =
        |key| given(key).is_some_and(|value| ["true", "1"].contains(&value.to_lowercase().as_str()));
    let has_role = given(WebIdentityTokenFile).is_some() && given(RoleArn).is_some();
    if !(may_ask_metadata || given(AccessKeyId).is_some() || has_role || is_true(SkipSignature)) {
        return Err(Failure(format!(
            "there are no credentials for S3\n  help: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or \
             {METADATA_VARIABLE}=1 to ask the machine's or container's metadata service"
        )));
    }
    match given(S3Endpoint).or(given(Endpoint)) {
        Some(endpoint)
            if endpoint.starts_with("http://")
                && !is_true(Client(object_store::ClientConfigKey::AllowHttp)) =>
        {
            Err(Failure(format!(
                "{endpoint} is not encrypted\n  help: set AWS_ALLOW_HTTP=true to use it all the same"
            )))
        }
        Some(endpoint) if !url::Url::parse(&endpoint).is_ok_and(|url| url.scheme().starts_with("http")) => {
            Err(Failure(format!("the endpoint \"{endpoint}\" is not a URL such as https://HOST:PORT")))
        }
        _ => Ok(()),
    }
}

/// Waits for some requests. One runtime serves all, since the stores keep their connections.
pub(super) fn wait<T>(requests: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    static RUNTIME: OnceLock<Result<Runtime, String>> = OnceLock::new();
    let runtime =
        RUNTIME.get_or_init(|| crate::cluster::signals::runtime().map_err(|error| error.to_string()));
    runtime.as_ref().map_err(|cause| Failure(cause.clone()))?.block_on(requests)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_that_would_lead_to_a_metadata_service_are_refused_unless_it_is_asked_for() {
        let passes = |keys: &[&str], may_ask| {
            let set =
                |settings: AmazonS3Builder, key: &&str| settings.with_config(key.parse().unwrap(), "true");
            check(&keys.iter().fold(AmazonS3Builder::new(), set), may_ask).is_ok()
        };
        for keys in [&[][..], &["aws_role_arn"], &["aws_container_credentials_relative_uri"]] {
            assert!(!passes(keys, false) && passes(keys, true), "{keys:?}");
        }
        for keys in [
            &["aws_access_key_id"][..],
            &["aws_skip_signature"],
            &["aws_role_arn", "aws_web_identity_token_file"],
        ] {
            assert!(passes(keys, false), "{keys:?}");
        }
    }
}
