// Runs the grammar in the engine that VS Code uses.
const assert = require("node:assert");
const fs = require("node:fs");
const test = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const read = (path) => fs.readFileSync(`${__dirname}/${path}`, "utf8");
const engine = oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
const grammar = new textmate.Registry({
  onigLib: engine.then(() => oniguruma),
  loadGrammar: async () => JSON.parse(read("syntaxes/morph.tmLanguage.json")),
}).loadGrammar("source.morph");

// The first part of each piece's scope, by its text.
async function kinds(line) {
  const { tokens } = (await grammar).tokenizeLine(line, textmate.INITIAL);
  const kind = ({ startIndex, endIndex, scopes }) => [line.slice(startIndex, endIndex), scopes.at(-1).split(".")[0]];
  return Object.fromEntries(tokens.map(kind));
}

test("each part of a statement has its kind", async () => {
  const found = await kinds("override param μ2 = rate*exp(1.5e-3) [cm/day] # slow");
  const wanted = { param: "storage", μ2: "entity", rate: "variable", exp: "support", "1.5e-3": "constant" };
  for (const [text, kind] of Object.entries({ ...wanted, "[cm/day]": "support", "# slow": "comment" })) {
    assert.equal(found[text], kind, text);
  }
  assert.equal((await kinds("domain 0..1"))["1"], "constant");
});

test("every statement of the language is known", async () => {
  const rule = read("../../grammar/morph.pest").match(/^keyword = @\{([^}]*)\}/m)[1];
  const keywords = rule.match(/(?<=")[a-z]+(?=")/g);
  assert.ok(keywords.length > 20);
  for (const keyword of keywords) {
    assert.match((await kinds(`${keyword} name`))[keyword], /storage|keyword/, keyword);
  }
});
