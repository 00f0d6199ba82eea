//! The calls that the coordinator answers, and the check of the secret in front of them.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use inforce_common::BlobId;
use inforce_proto::v1::coordinator_server::{Coordinator, CoordinatorServer};
use inforce_proto::v1::{FetchRequest, FromWorker, InputPiece, RunStatus, StatusRequest, ToWorker};
use inforce_proto::{MAX_MESSAGE_BYTES, Secret, pieces};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::Stream;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::service::Routes;
use tonic::service::interceptor::InterceptedService;
use tonic::{Request, Response, Status, Streaming};

use super::driver::Event;
use super::listen::Listener;
use super::{Workload, prometheus_text, session};
use crate::Timeouts;

/// What every connection can see.
pub(super) struct Shared {
    pub workload: Workload,
    pub root: BlobId,
    pub tasks: usize,
    pub timeouts: Timeouts,
    pub events: mpsc::Sender<Event>,
    pub sessions: AtomicU64,
    pub refusals: AtomicU64,
    pub input_bytes: AtomicU64,
    secret: Secret,
}

impl Shared {
    pub fn new(
        workload: Workload,
        tasks: usize,
        secret: Secret,
        timeouts: Timeouts,
        events: mpsc::Sender<Event>,
    ) -> Self {
        let [sessions, refusals, input_bytes] = [0; 3].map(AtomicU64::new);
        Self {
            root: BlobId::of(&workload.root),
            workload,
            tasks,
            timeouts,
            events,
            sessions,
            refusals,
            input_bytes,
            secret,
        }
    }

    /// Counts a refusal. The log thins out as they mount, so that a stranger cannot fill it.
    pub fn refuse(&self, status: Status) -> Status {
        let refusals = self.refusals.fetch_add(1, Relaxed) + 1;
        if refusals <= 20 || refusals.is_power_of_two() {
            tracing::warn!(cause = status.message(), refusals, "refused a client");
        }
        status
    }

    fn admit(&self, authorization: Option<&[u8]>) -> Result<(), Status> {
        match authorization {
            Some(header) if self.secret.admits(header) => Ok(()),
            Some(_) => Err(self.refuse(Status::unauthenticated("the secret is not this run's"))),
            None => Err(self.refuse(Status::unauthenticated("the call carries no secret"))),
        }
    }

    async fn status(&self) -> Result<RunStatus, Status> {
        let (reply, status) = oneshot::channel();
        let _ = self.events.send(Event::Status { reply }).await;
        status.await.map_err(|_| Status::unavailable("the run has ended"))
    }
}

/// Serves the coordinator, `/metrics` and gRPC health on one port. Only health needs no secret.
pub(super) async fn serve(Listener { incoming, builder, .. }: Listener, shared: Arc<Shared>) {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<CoordinatorServer<Service>>().await;
    let gate = shared.clone();
    let coordinator = InterceptedService::new(
        CoordinatorServer::new(Service(shared.clone())).max_decoding_message_size(MAX_MESSAGE_BYTES),
        move |request: Request<()>| {
            gate.admit(request.metadata().get("authorization").map(|value| value.as_bytes()))
                .map(|()| request)
        },
    );
    let keepalive = Some(shared.timeouts.silence);
    let metrics = axum::routing::get(move |headers| metrics(shared.clone(), headers));
    let routes = Routes::new(coordinator).add_service(health).into_axum_router().route("/metrics", metrics);
    // The pings close connections whose other end has vanished, which would otherwise hold a socket for good.
    let mut builder = builder.accept_http1(true).http2_keepalive_interval(keepalive);
    if let Err(error) = builder.add_routes(routes.into()).serve_with_incoming(incoming).await {
        tracing::error!(%error, "the server stopped");
    }
}

async fn metrics(shared: Arc<Shared>, headers: HeaderMap) -> axum::response::Response {
    if shared.admit(headers.get(header::AUTHORIZATION).map(|value| value.as_bytes())).is_err() {
        return StatusCode::UNAUTHORIZED.into_response();
    }
    match shared.status().await {
        Ok(status) => {
            ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], prometheus_text(&status)).into_response()
        }
        Err(_) => StatusCode::SERVICE_UNAVAILABLE.into_response(),
    }
}

struct Service(Arc<Shared>);

#[tonic::async_trait]
impl Coordinator for Service {
    type WorkStream = UnboundedReceiverStream<Result<ToWorker, Status>>;
    type FetchStream = Pin<Box<dyn Stream<Item = Result<InputPiece, Status>> + Send>>;

    async fn work(
        &self,
        request: Request<Streaming<FromWorker>>,
    ) -> Result<Response<Self::WorkStream>, Status> {
        let (outbox, stream) = mpsc::unbounded_channel();
        tokio::spawn(session::attend(self.0.clone(), request.into_inner(), outbox));
        Ok(Response::new(stream.into()))
    }

    async fn fetch(&self, request: Request<FetchRequest>) -> Result<Response<Self::FetchStream>, Status> {
        let hash = request.get_ref().hash[..].try_into();
        let hash = hash.map_err(|_| self.0.refuse(Status::invalid_argument("a hash has 32 bytes")))?;
        let blob = match BlobId(hash) {
            id if id == self.0.root => self.0.workload.root.clone(),
            id => self.0.workload.blobs.fetch(id).map_err(|error| Status::not_found(error.cause))?,
        };
        self.0.input_bytes.fetch_add(blob.len() as u64, Relaxed);
        Ok(Response::new(Box::pin(tokio_stream::iter(pieces(blob).map(|data| Ok(InputPiece { data }))))))
    }

    async fn status(&self, _: Request<StatusRequest>) -> Result<Response<RunStatus>, Status> {
        self.0.status().await.map(Response::new)
    }
}
