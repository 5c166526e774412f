// Starts `bvarlang lsp` for model files.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("bvarlang").get("command");
  const documentSelector = [{ language: "bvar" }];
  client = new LanguageClient("bvarlang", "bvarlang", { command, args: ["lsp"] }, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
