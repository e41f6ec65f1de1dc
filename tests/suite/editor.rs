//! `morph lsp`, message by message, and from Neovim.

use std::io::BufReader;
use std::process::{Child, ChildStdout, Command, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::support::{Sandbox, find_program, finish, repository};

const BASE: &str = "units cm, day\nspecies n [1/cm]\nparam D = 2 [mm^2/day]  # how far cells wander\n\
    let twice(D) = 2*D\nflux spread: n @ -twice(D)*dx(n)\ntime 1\n";
const VARIANT: &str =
    "extends \"base.morph\"\noverride param D = 1 [cm^2/day]\noutput reach = sqrt(D*t)\n";

struct Editor {
    sandbox: Sandbox,
    server: Child,
    replies: BufReader<ChildStdout>,
    diagnostics: Value,
}

impl Editor {
    fn start() -> Editor {
        let sandbox = Sandbox::new();
        sandbox.write("my models/base.morph", BASE);
        sandbox.write("my models/variant.morph", VARIANT);
        let mut server = sandbox
            .command("lsp")
            .stderr(Stdio::null())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut editor = Editor { sandbox, server, replies, diagnostics: json!({}) };
        editor.request("initialize", json!({"capabilities": {}})).unwrap();
        editor.notify("initialized", json!({}));
        editor
    }

    fn uri(&self, name: &str) -> String {
        let folder =
            self.sandbox.path("my models").to_string_lossy().replace('\\', "/").replace(' ', "%20");
        format!("file:///{}/{name}.morph", folder.trim_start_matches('/'))
    }

    fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params))
            .write(self.server.stdin.as_mut().unwrap())
            .unwrap();
    }

    fn request(&mut self, method: &str, params: Value) -> Result<Value, String> {
        Message::from(Request::new(1.into(), method.into(), params))
            .write(self.server.stdin.as_mut().unwrap())
            .unwrap();
        loop {
            let message =
                json!(Message::read(&mut self.replies).unwrap().expect("the server lives"));
            match (message["params"]["uri"].as_str(), message["error"]["message"].as_str()) {
                (Some(uri), _) => self.diagnostics[uri] = message["params"]["diagnostics"].clone(),
                (None, Some(refusal)) => return Err(refusal.into()),
                (None, None) => return Ok(message["result"].clone()),
            }
        }
    }

    /// Returns the document's diagnostics.
    fn open(&mut self, name: &str, text: &str) -> Value {
        self.notify(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": self.uri(name), "text": text}}),
        );
        self.ask("documentSymbol", name, [0, 0]).unwrap();
        self.diagnostics[self.uri(name)].clone()
    }

    fn ask(&mut self, method: &str, name: &str, place: [usize; 2]) -> Result<Value, String> {
        self.ask_with(method, name, place, "")
    }

    fn ask_with(
        &mut self,
        method: &str,
        name: &str,
        place: [usize; 2],
        new: &str,
    ) -> Result<Value, String> {
        let (at, document) = (position(place), json!({"uri": self.uri(name)}));
        let params = json!({"textDocument": document, "position": at, "range": {"start": at, "end": at}, "newName": new});
        self.request(&format!("textDocument/{method}"), params)
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        drop(self.server.stdin.take());
        self.server.wait().unwrap();
    }
}

fn position([line, character]: [usize; 2]) -> Value {
    json!({"line": line, "character": character})
}

fn each<'a>(list: &'a Value, key: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|item| &item[key]).collect()
}

#[test]
fn an_unsaved_mistake_is_shown_and_mended() {
    let mut editor = Editor::start();
    let found = editor.open("new", "extends burn\r\nlet 𝛼 = 1 output y = 𝛼*mean(rhoo)\r\n");
    assert_eq!(found[0]["range"]["start"], position([1, 30]));
    assert!(found[0]["message"].as_str().unwrap().contains("did you mean `rho`"));
    let fix = &editor.ask("codeAction", "new", [1, 31]).unwrap()[0]["edit"]["changes"]
        [editor.uri("new")][0];
    let change = json!({"range": fix["range"], "text": fix["newText"]});
    editor.notify(
        "textDocument/didChange",
        json!({"textDocument": {"uri": editor.uri("new")}, "contentChanges": [change]}),
    );
    assert_eq!(each(&editor.ask("documentSymbol", "new", [0, 0]).unwrap(), "name"), ["𝛼", "y"]);
    assert_eq!(editor.diagnostics[editor.uri("new")], json!([]));
}

#[test]
fn a_variant_reads_its_parents_unsaved_text() {
    let mut editor = Editor::start();
    assert_eq!(editor.open("variant", VARIANT), json!([]));
    editor.open("base", &BASE.replace('D', "K"));
    assert!(
        editor.diagnostics[editor.uri("variant")]
            .to_string()
            .contains("there is no `D` to override")
    );
}

#[test]
fn hover_and_definition_reach_parents_and_the_library() {
    let mut editor = Editor::start();
    editor.open("base", BASE);
    let hover = editor.ask("hover", "base", [4, 24]).unwrap()["contents"]["value"].to_string();
    assert!(hover.contains("0.02 [cm^2/day]") && hover.contains("how far cells wander"), "{hover}");
    editor.open("variant", VARIANT);
    let replaced = editor.ask("definition", "variant", [1, 15]).unwrap();
    assert_eq!(
        (&replaced["uri"], &replaced["range"]["start"]),
        (&json!(editor.uri("base")), &position([2, 6]))
    );
    editor.open("new", "extends burn\noutput y = delta_c*(");
    let found = editor.ask("definition", "new", [1, 12]).unwrap();
    let path = found["uri"].as_str().unwrap().trim_start_matches(if cfg!(windows) {
        "file:///"
    } else {
        "file://"
    });
    let line = found["range"]["start"]["line"].as_u64().unwrap() as usize;
    assert!(
        std::fs::read_to_string(path)
            .unwrap()
            .lines()
            .nth(line)
            .unwrap()
            .starts_with("param delta_c")
    );
    assert_eq!(editor.ask("definition", "new", [0, 9]).unwrap()["uri"], found["uri"]);
    assert!(
        each(&editor.ask("completion", "new", [1, 20]).unwrap(), "label")
            .contains(&&json!("rho_bar"))
    );
    assert!(editor.ask_with("rename", "new", [1, 12], "k").unwrap_err().contains("library"));
}

#[test]
fn renaming_reaches_variants_but_not_a_functions_own_argument() {
    let mut editor = Editor::start();
    editor.open("base", BASE);
    assert_eq!(editor.ask("references", "base", [2, 6]).unwrap().as_array().unwrap().len(), 4);
    let changes = editor.ask_with("rename", "base", [2, 6], "D_n").unwrap()["changes"].clone();
    let starts = |file: &str| {
        let (_, edits) =
            changes.as_object().unwrap().iter().find(|change| change.0.ends_with(file)).unwrap();
        each(edits, "range").into_iter().map(|range| range["start"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(starts("base.morph"), [[2, 6], [4, 24]].map(position));
    assert_eq!(starts("variant.morph"), [[1, 15], [2, 20]].map(position));
    for (name, reason) in
        [("reach", "already used"), ("2x", "cannot be a name"), ("t", "cannot be a name")]
    {
        assert!(editor.ask_with("rename", "base", [2, 6], name).unwrap_err().contains(reason));
    }
}

#[test]
fn no_half_typed_file_ends_the_server() {
    let (mut editor, mut random) = (Editor::start(), fastrand::Rng::with_seed(1));
    let whole = std::fs::read_to_string(repository().join("src/model/tests/everything.morph"))
        .unwrap()
        + "let μ₁ = “é";
    for _ in 0..60 {
        let cut = whole.floor_char_boundary(random.usize(..=whole.len()));
        let rest = &whole[whole.ceil_char_boundary(cut + random.usize(..200))..];
        editor.open("new", &[&whole[..cut], if random.bool() { rest } else { "" }].concat());
        let place = [whole[..cut].matches('\n').count(), random.usize(..40)];
        for method in ["hover", "definition", "references", "completion", "codeAction"] {
            editor.ask(method, "new", place).unwrap();
        }
    }
    assert!(editor.request("no/such", json!({})).unwrap_err().contains("not supported"));
    editor.request("shutdown", Value::Null).unwrap();
    editor.notify("exit", Value::Null);
    assert!(editor.server.wait().unwrap().success());
}

#[test]
fn neovim_works_with_the_lines_given_for_it() {
    let Some(neovim) = find_program("nvim") else { return };
    let sandbox = Sandbox::with_model("extends burn\noutput y = mean(rhoo)*mu\n");
    let own = std::path::Path::new(env!("CARGO_BIN_EXE_morph")).parent().unwrap().to_owned();
    let path = std::env::join_paths(
        [own].into_iter().chain(std::env::split_paths(&std::env::var_os("PATH").unwrap())),
    );
    let mut command = Command::new(neovim);
    command
        .args(["--headless", "--clean", "-u"])
        .arg(repository().join("editors/neovim/morph.lua"));
    command.arg("-l").arg(repository().join("tests/suite/drive_neovim.lua"));
    command
        .current_dir(sandbox.path(""))
        .env("PATH", path.unwrap())
        .env("XDG_STATE_HOME", sandbox.path("state"));
    finish(command).ok().says("param mu = 100");
    assert_eq!(sandbox.read("m.morph"), "extends burn\noutput y = mean(rho)*mu\n");
}
