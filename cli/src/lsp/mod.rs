//! `inforce lsp`: a language server for product, fund and regime files, on standard input and output.

mod position;
mod workspace;

use inforce_formula::outline::{Meaning, Stretch};
use lsp_server::{Connection, ErrorCode, Message, Notification, Response};
use serde_json::{Value, json};

use self::workspace::{Reading, Workspace};
use crate::error::CliError;

/// The protocol's numbers.
const WHOLE_TEXTS: u8 = 1;
const ERROR: u8 = 1;
const FUNCTION: u8 = 3;
const VARIABLE: u8 = 6;

#[derive(clap::Args)]
pub struct Args {
    /// Changes nothing; some editors add it
    #[arg(long)]
    stdio: bool,
}

pub fn execute(_: &Args) -> Result<(), CliError> {
    let (connection, threads) = Connection::stdio();
    let capabilities = json!({
        "textDocumentSync": { "openClose": true, "change": WHOLE_TEXTS, "save": true },
        "definitionProvider": true,
        "hoverProvider": true,
        "completionProvider": {},
    });
    connection.initialize(capabilities).map_err(CliError::other)?;
    serve(&connection)?;
    drop(connection);
    threads.join().map_err(CliError::other)
}

fn serve(connection: &Connection) -> Result<(), CliError> {
    let mut workspace = Workspace::default();
    let send = |message: Message| connection.sender.send(message).map_err(CliError::other);
    let publish = |uri: &str, diagnostics: Vec<Value>| {
        let parameters = json!({ "uri": uri, "diagnostics": diagnostics });
        send(Notification::new("textDocument/publishDiagnostics".into(), parameters).into())
    };
    let mut is_stale = false;
    for message in &connection.receiver {
        match message {
            Message::Request(request) if connection.handle_shutdown(&request).map_err(CliError::other)? => {
                break;
            }
            Message::Request(request) => {
                send(Message::Response(match answer(&mut workspace, &request.method, &request.params) {
                    Some(answer) => Response::new_ok(request.id, answer),
                    None => Response::new_err(request.id, ErrorCode::MethodNotFound as i32, request.method),
                }))?
            }
            Message::Notification(Notification { method, params }) => {
                let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
                let changed = params["contentChanges"].as_array().and_then(|changes| changes.last());
                match (method.as_str(), changed.unwrap_or(&params["textDocument"])["text"].as_str()) {
                    ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                        workspace.set(uri, text)
                    }
                    ("textDocument/didClose", _) => {
                        workspace.close(uri);
                        publish(uri, Vec::new())?;
                    }
                    _ => {}
                }
                is_stale |= method.starts_with("textDocument/");
            }
            Message::Response(_) => {}
        }
        // A change may mend or break any file that includes this one.
        if connection.receiver.is_empty() && std::mem::take(&mut is_stale) {
            for uri in workspace.own_files() {
                publish(uri, workspace.read(uri).map(|reading| diagnostics(&reading)).unwrap_or_default())?;
            }
        }
    }
    Ok(())
}

/// The file's own mistakes, and at each `include` those that come with it.
fn diagnostics(Reading { outline, file }: &Reading) -> Vec<Value> {
    let placed = outline.findings().iter().filter_map(|finding| match &finding.at {
        Some(at) if at.file == *file => Some((at.bytes.clone(), finding.message.clone())),
        Some(at) => {
            let source = outline.source(at.file);
            let line = 1 + source.text[..at.bytes.start].matches('\n').count();
            let message = format!("{}, line {line}: {}", source.name, finding.message);
            Some((outline.include_of(at.file, *file)?.bytes, message))
        }
        None => Some((0..0, finding.message.clone())),
    });
    let text = &outline.source(*file).text;
    let diagnostic = |(bytes, message)| json!({ "range": position::range(text, bytes), "severity": ERROR, "source": "inforce", "message": message });
    placed.map(diagnostic).collect()
}

/// The answer to a request of a known kind, which is null where there is nothing to say.
fn answer(workspace: &mut Workspace, method: &str, parameters: &Value) -> Option<Value> {
    let respond: fn(&mut Workspace, &Reading, usize) -> Option<Value> = match method {
        "textDocument/definition" => definition,
        "textDocument/hover" => hover,
        "textDocument/completion" => completion,
        _ => return None,
    };
    let reading = parameters["textDocument"]["uri"].as_str().and_then(|uri| workspace.read(uri));
    let answer = reading.and_then(|reading| {
        let offset = position::offset(&reading.outline.source(reading.file).text, &parameters["position"])?;
        respond(workspace, &reading, offset)
    });
    Some(answer.unwrap_or_default())
}

fn definition(
    workspace: &mut Workspace,
    Reading { outline, file }: &Reading,
    offset: usize,
) -> Option<Value> {
    let Stretch { file, bytes } = match outline.included_at(*file, offset) {
        Some(file) => Stretch { file, bytes: 0..0 },
        None => outline.meaning_at(*file, offset)?.at?,
    };
    let range = position::range(&outline.source(file).text, bytes);
    Some(json!({ "uri": workspace.uri_of(outline, file)?, "range": range }))
}

fn hover(_: &mut Workspace, reading: &Reading, offset: usize) -> Option<Value> {
    let meaning = reading.outline.meaning_at(reading.file, offset)?;
    Some(json!({ "contents": described(reading, &meaning) }))
}

fn completion(_: &mut Workspace, reading: &Reading, offset: usize) -> Option<Value> {
    let item = |meaning: &Meaning| {
        let kind = if meaning.is_callable { FUNCTION } else { VARIABLE };
        json!({ "label": meaning.name, "kind": kind, "documentation": described(reading, meaning) })
    };
    Some(reading.outline.meanings_for(reading.file, offset).iter().map(item).collect())
}

/// The definition, its type and its file. All stand in a fence that no text of the user's can close.
fn described(Reading { outline, file }: &Reading, meaning: &Meaning) -> Value {
    let home = match &meaning.at {
        Some(at) if at.file == *file => None,
        Some(at) => outline.source(at.file).name.rsplit(['/', '\\']).next(),
        None => Some("built-in"),
    };
    let notes = Vec::from_iter(meaning.kind.as_deref().into_iter().chain(home)).join(", ");
    let text = if notes.is_empty() {
        meaning.definition.clone()
    } else {
        format!("{}\n# {notes}", meaning.definition)
    };
    let fence = "`".repeat(3 + text.matches('`').count());
    json!({ "kind": "markdown", "value": format!("{fence}inforce\n{text}\n{fence}") })
}
