// Starts `morph lsp` for .morph files. The server does all the work.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("morph").get("path"), args: ["lsp"] };
  client = new LanguageClient("morph", "morph", server, {
    documentSelector: ["file", "untitled"].map((scheme) => ({ scheme, language: "morph" })),
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.{morph,csv,tsv,xlsx,msh}") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
