// Starts `inforce lsp` for product, fund and regime files.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("inforce").get("program"), args: ["lsp"] };
  client = new LanguageClient("inforce", "Inforce", server, { documentSelector: [{ language: "inforce" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
