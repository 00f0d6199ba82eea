//! Who gets in, and what becomes of messages that break the contract.

use std::io::{Read, Write};

use inforce_proto::v1::coordinator_client::CoordinatorClient;
use inforce_proto::v1::from_worker::Message;
use inforce_proto::v1::{FetchRequest, FromWorker, Hello, ResultPiece};
use inforce_proto::{AccessError, Secret};
use tokio_stream::StreamExt;
use tonic::Code;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use super::*;

fn hello(threads: u32) -> FromWorker {
    Message::Hello(Hello { engine_version: ENGINE.into(), name: "stranger".into(), threads }).into()
}

fn piece(task: u64, data: &[u8], last: bool) -> FromWorker {
    Message::Result(ResultPiece { task, data: data.to_vec().into(), last }).into()
}

fn with_access(mut worker: Worker, access: Access) -> Worker {
    worker.access = Box::new(move || Ok(access.clone()));
    worker
}

/// The codes with which a client's three calls are refused.
macro_rules! refusals {
    ($client:expr) => {{
        let mut client = $client;
        [
            client.fetch(FetchRequest { hash: BlobId::of(ROOT).0.to_vec().into() }).await.unwrap_err().code(),
            client.work(tokio_stream::iter([hello(1), piece(0, b"forged", true)])).await.unwrap_err().code(),
            client.status(StatusRequest {}).await.unwrap_err().code(),
        ]
    }};
}

#[test]
fn a_client_with_no_secret_or_a_wrong_one_gets_no_input_no_task_and_no_say() {
    for always_tls in [false, true] {
        let mut setup = Setup::new(3);
        setup.listen.always_tls = always_tls;
        let running = setup.start();
        block_on(async {
            let channel = running.access.endpoint().unwrap().connect().await.unwrap();
            assert_eq!(refusals!(CoordinatorClient::new(channel.clone())), [Code::Unauthenticated; 3]);
            let wrong_secret = |mut request: tonic::Request<()>| {
                request.metadata_mut().insert("authorization", "Bearer not-the-secret".parse().unwrap());
                Ok(request)
            };
            assert_eq!(
                refusals!(CoordinatorClient::with_interceptor(channel, wrong_secret)),
                [Code::Unauthenticated; 3]
            );
        });
        let status = running.wait_for(|_| true);
        assert_eq!((status.refusals, status.done, status.input_bytes), (6, 0, 0));
        running.finish_honestly();
    }
}

#[test]
fn over_tls_a_worker_trusts_only_the_coordinator_of_its_secret() {
    let mut setup = Setup::new(3);
    setup.listen.always_tls = true;
    let running = setup.start();
    assert!(running.access.url.starts_with("https://127.0.0.1:"));
    let other_run = Access { secret: Secret::random().unwrap(), ..running.access.clone() };
    let error = serve(with_access(running.worker(|task, _| answer(task)), other_run)).unwrap_err();
    assert!(matches!(error, WorkerError::Access(AccessError::Untrusted { .. })), "{error}");
    running.finish_honestly();
}

#[test]
fn a_companys_own_certificate_is_used_and_its_name_is_checked() {
    let mut authority = rcgen::CertificateParams::default();
    authority.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    let authority =
        rcgen::CertifiedIssuer::self_signed(authority, rcgen::KeyPair::generate().unwrap()).unwrap();
    let key = rcgen::KeyPair::generate().unwrap();
    let chain =
        rcgen::CertificateParams::new(["localhost".into()]).unwrap().signed_by(&key, &authority).unwrap();
    let mut setup = Setup::new(3);
    setup.listen.advertise = Some("localhost".into());
    setup.listen.certificates =
        Some(Certificates { chain: chain.pem(), key: key.serialize_pem(), authority: authority.pem() });
    let running = setup.start();
    let by_number =
        Access { url: running.access.url.replace("localhost", "127.0.0.1"), ..running.access.clone() };
    assert!(matches!(block_on(by_number.connect()), Err(AccessError::Untrusted { .. })));
    running.finish_honestly();
}

#[test]
fn a_worker_of_another_engine_version_is_refused_by_name() {
    let setup = Setup::new(3);
    let running = setup.start();
    let error = serve(Worker { engine_version: "9.9.9".into(), ..running.worker(|_, _| Ok(Vec::new())) });
    let expected = "worker tester has engine version 9.9.9, but the coordinator has 1.2.3";
    assert!(error.unwrap_err().to_string().ends_with(expected));
    running.finish_honestly();
}

#[test]
fn oversized_and_malformed_messages_are_refused_and_the_run_goes_on() {
    let setup = Setup::new(3);
    let running = setup.start();
    let cases = [
        vec![piece(0, b"before any hello", true)],
        vec![hello(0)],
        vec![hello(1), hello(1)],
        vec![hello(1), FromWorker { message: None }],
        vec![hello(1), piece(0, &[0; 300 << 10], true)],
        vec![hello(1), piece(3, b"no such task", true)],
        vec![hello(1), piece(0, b"begun", false), piece(1, b"another", true)],
        vec![hello(1), piece(0, b"garbage", true)],
    ];
    let count = cases.len() as u64;
    for (case, messages) in cases.into_iter().enumerate() {
        let code = block_on(async {
            let messages = tokio_stream::iter(messages).chain(tokio_stream::pending());
            let replies = running.access.connect().await.unwrap().work(messages).await.unwrap().into_inner();
            replies.filter_map(|reply| Some(reply.err()?.code())).next().await
        });
        assert_eq!(code, Some(Code::InvalidArgument), "case {case}");
    }
    let status = running.wait_for(|status| status.workers.is_empty());
    assert_eq!((status.refusals, status.done), (count, 0));
    running.finish_honestly();
}

#[test]
fn bytes_that_are_not_the_protocol_are_refused_and_the_run_goes_on() {
    let setup = Setup::new(3);
    let running = setup.start();
    assert!(!http(&running, "\x00\x01 not a request\r\n\r\n").contains("200"));
    let code = block_on(async {
        let mut client =
            tonic::client::Grpc::new(running.access.endpoint().unwrap().connect().await.unwrap());
        // Field 1 of this message is a number where a Hello should be.
        let wrong_type = ResultPiece { task: 7, ..ResultPiece::default() };
        let mut request = tonic::Request::new(tokio_stream::once(wrong_type).chain(tokio_stream::pending()));
        request.metadata_mut().insert("authorization", bearer(&setup).parse().unwrap());
        let codec = tonic_prost::ProstCodec::<ResultPiece, inforce_proto::v1::ToWorker>::default();
        client.ready().await.unwrap();
        let replies = client.streaming(request, "/inforce.v1.Coordinator/Work".parse().unwrap(), codec).await;
        replies.unwrap().into_inner().message().await.unwrap_err().code()
    });
    assert_eq!(code, Code::InvalidArgument);
    running.finish_honestly();
}

fn bearer(setup: &Setup) -> String {
    let text = std::fs::read_to_string(&setup.listen.join_file).unwrap();
    format!("Bearer {}", text.split("\"secret\": \"").nth(1).unwrap().split('"').next().unwrap())
}

fn http(running: &Running, request: &str) -> String {
    let mut socket = std::net::TcpStream::connect(running.access.url.trim_start_matches("http://")).unwrap();
    socket.write_all(request.as_bytes()).unwrap();
    let mut reply = String::new();
    let _ = socket.read_to_string(&mut reply);
    reply
}

#[test]
fn health_is_open_and_metrics_need_the_secret() {
    let setup = Setup::new(3);
    let running = setup.start();
    let health = block_on(async {
        let mut client = HealthClient::new(running.access.endpoint().unwrap().connect().await.unwrap());
        client.check(HealthCheckRequest { service: "inforce.v1.Coordinator".into() }).await.unwrap()
    });
    assert_eq!(health.into_inner().status(), ServingStatus::Serving);
    let get = |header: &str| http(&running, &format!("GET /metrics HTTP/1.0\r\n{header}\r\n"));
    assert!(get("").contains("401 Unauthorized") && !get("").contains("inforce_tasks"));
    let metrics = get(&format!("Authorization: {}\r\n", bearer(&setup)));
    assert!(metrics.contains("# TYPE inforce_tasks gauge\ninforce_tasks 3\n"), "{metrics}");
    running.finish_honestly();
}
