//! Imports run one way: down the stages, down the folders of each, and never in a circle.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;
use std::sync::LazyLock;

/// Each may import those before it. A loose file in `src/` comes before them all.
const STAGES: [&str; 13] = [
    "syntax",
    "mesh",
    "symbolic",
    "model",
    "stability",
    "compile",
    "solve",
    "study",
    "report",
    "api",
    "editor",
    "explore",
    "cli",
];

/// Likewise within a stage. The files at its top may lie above, below or between its folders.
const FOLDERS: [(&str, &[&str]); 4] = [
    ("symbolic", &["algebra", "print"]),
    ("model", &["load", "check"]),
    ("stability", &["equilibria", "linearize", "spectrum", "conditions"]),
    ("solve", &["linear", "time", "space", "system", "run"]),
];

/// What must serve any system of equations, and so may know nothing of models.
const GENERIC: [[&str; 2]; 2] = [["solve", "linear"], ["solve", "time"]];

/// A path such as `super::scope::Scope`, or a module's place below the crate.
type Segments = Vec<String>;
/// For each module, those that define what it names.
type Imports = BTreeMap<Segments, BTreeSet<Segments>>;

fn is_word(token: &str) -> bool {
    token.starts_with(|first: char| first.is_alphabetic() || first == '_')
}

/// The length of the comment, string or character that `code` starts with.
fn literal_length(code: &str) -> Option<usize> {
    let through = |from: usize, end: &str| Some(from + code[from..].find(end)? + end.len());
    let after_hashes = code.strip_prefix('r').map(|rest| rest.trim_start_matches('#'));
    if let Some(rest) = after_hashes.filter(|rest| rest.starts_with('"')) {
        let quote = code.len() - rest.len();
        return through(quote + 1, &format!("\"{}", &code[1..quote]));
    }
    let mut letters = code.char_indices();
    match (letters.next()?.1, letters.clone().next()?.1) {
        ('/', '/') => through(2, "\n"),
        ('/', '*') => through(2, "*/"),
        ('\'', '\\') => through(3, "'"),
        ('\'', _) => letters.nth(1).filter(|third| third.1 == '\'').map(|third| third.0 + 1),
        ('"', _) => loop {
            match letters.next()? {
                (_, '\\') => _ = letters.next(),
                (at, '"') => return Some(at + 1),
                _ => {}
            }
        },
        _ => None,
    }
}

/// Words, `::` and single signs.
fn tokens(mut code: &str) -> VecDeque<&str> {
    let mut found = VecDeque::new();
    while let Some(first) = code.chars().next() {
        let literal = literal_length(code);
        let length = literal.unwrap_or_else(|| match first {
            _ if code.starts_with("::") => 2,
            _ if is_word(code) => {
                code.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(code.len())
            }
            _ => first.len_utf8(),
        });
        found.extend((literal.is_none() && !first.is_whitespace()).then(|| &code[..length]));
        code = &code[length..];
    }
    found
}

fn take(tokens: &mut VecDeque<&str>, wanted: &[&str]) -> bool {
    let is_next = tokens.iter().take(wanted.len()).eq(wanted);
    tokens.drain(..if is_next { wanted.len() } else { 0 });
    is_next
}

fn skip_item(tokens: &mut VecDeque<&str>) {
    let mut depth = 0;
    while let Some(token) = tokens.pop_front() {
        depth += i32::from(matches!(token, "{" | "[")) - i32::from(matches!(token, "}" | "]"));
        if depth <= 0 && matches!(token, ";" | "}") {
            return;
        }
    }
}

/// What one file declares and names, outside its tests.
#[derive(Default)]
struct Module {
    defined: BTreeSet<String>,
    /// The name that each `use` brings in, or `*`, and its path.
    uses: Vec<(String, Segments)>,
    /// The paths and bare names in its code.
    mentions: BTreeSet<Segments>,
}

impl Module {
    fn read(code: &str) -> Module {
        let (mut module, mut tokens, mut previous) = (Module::default(), tokens(code), "");
        loop {
            if take(&mut tokens, &["#", "[", "cfg", "(", "test", ")", "]"]) {
                skip_item(&mut tokens);
                continue;
            }
            let Some(token) = tokens.pop_front() else { return module };
            match previous {
                _ if token == "use" => module.read_use(&mut tokens, Vec::new()),
                "struct" | "enum" | "trait" | "type" | "fn" | "const" | "static" => {
                    module.defined.insert(token.into());
                }
                "." | "::" | "mod" => {}
                _ if is_word(token) => {
                    let mut path = vec![token.to_owned()];
                    while take(&mut tokens, &["::"]) {
                        path.extend(tokens.pop_front().map(String::from));
                    }
                    module.mentions.insert(path);
                }
                _ => {}
            }
            previous = token;
        }
    }

    fn read_use(&mut self, tokens: &mut VecDeque<&str>, mut path: Segments) {
        while let Some(token) = tokens.pop_front() {
            if token == "{" {
                while !take(tokens, &["}"]) {
                    self.read_use(tokens, path.clone());
                    take(tokens, &[","]);
                }
                return;
            }
            path.extend((!matches!(token, "self" | "*")).then(|| token.to_owned()));
            if !take(tokens, &["::"]) {
                let own = if token == "self" { &path[path.len() - 1] } else { token };
                let name = if take(tokens, &["as"]) { tokens.pop_front().unwrap() } else { own };
                return self.uses.push((name.to_owned(), path.clone()));
            }
        }
    }
}

struct Tree(BTreeMap<Segments, Module>);

impl Tree {
    /// The module that defines what `path` names in `here`, through any re-exports.
    fn home(&self, here: &[String], path: &[String], detours: u8) -> Option<Segments> {
        let (module, (first, rest)) = (self.0.get(here)?, path.split_first()?);
        let child = [here, &path[..1]].concat();
        match first.as_str() {
            "crate" => return self.home(&[], rest, detours),
            "super" => return self.home(here.split_last()?.1, rest, detours),
            "self" => return self.home(here, rest, detours),
            _ if !rest.is_empty() && self.0.contains_key(&child) => {
                return self.home(&child, rest, detours);
            }
            _ => {}
        }
        let follow = |used: &[String], rest: &[String]| {
            self.home(here, &[used, rest].concat(), detours.checked_sub(1)?)
        };
        match module.uses.iter().find(|(name, _)| name == first) {
            Some((_, used)) => follow(used, rest),
            None if module.defined.contains(first) => Some(here.to_vec()),
            None => {
                (module.uses.iter().filter(|(name, used)| name == "*" && self.is_ours(here, used)))
                    .find_map(|(_, used)| follow(used, path))
            }
        }
    }

    fn is_ours(&self, here: &[String], path: &[String]) -> bool {
        matches!(path[0].as_str(), "crate" | "super")
            || self.0.contains_key(&[here, &path[..1]].concat())
    }

    /// A re-export is no import: the file that names the item imports the one that defines it.
    fn imports(&self) -> Imports {
        const MAX_REEXPORTS: u8 = 8;
        let of = |(here, module): (&Segments, &Module)| {
            let is_leaf =
                !self.0.keys().any(|other| other.len() > here.len() && other.starts_with(here));
            let used = module.uses.iter().map(|(_, path)| path).filter(|_| is_leaf);
            let homes = module
                .mentions
                .iter()
                .chain(used)
                .filter_map(|path| self.home(here, path, MAX_REEXPORTS));
            (here.clone(), homes.filter(|home| home != here).collect())
        };
        self.0.iter().map(of).collect()
    }
}

fn read_folder(folder: &Path, place: &[String], tree: &mut Tree) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let below = [place, &[name.to_owned()]].concat();
        if matches!(name, "tests" | "fuzz" | "main") {
            continue;
        } else if path.is_dir() {
            read_folder(&path, &below, tree);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let place = if matches!(name, "mod" | "lib") { place.to_vec() } else { below };
            tree.0.insert(place, Module::read(&std::fs::read_to_string(&path).unwrap()));
        }
    }
}

static IMPORTS: LazyLock<Imports> = LazyLock::new(|| {
    let mut tree = Tree(BTreeMap::new());
    read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[], &mut tree);
    tree.imports()
});

/// For each module, its shortest chain of imports to one that it may not reach.
fn chains(imports: &Imports, is_barred: impl Fn(&[String], &[String]) -> bool) -> Vec<String> {
    let chain_from = |start: &Segments| {
        let (mut pending, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(chain) = pending.pop_front() {
            for next in imports[chain[chain.len() - 1]].iter().filter(|&next| seen.insert(next)) {
                let longer = [&chain[..], &[next]].concat();
                if is_barred(start, next) {
                    let names: Vec<String> = longer.iter().map(|place| place.join("/")).collect();
                    return Some(names.join(" -> "));
                }
                pending.push_back(longer);
            }
        }
        None
    };
    imports.keys().filter(|place| !place.is_empty()).filter_map(chain_from).collect()
}

#[track_caller]
fn assert_never(is_barred: impl Fn(&[String], &[String]) -> bool) {
    let found = chains(&IMPORTS, is_barred);
    assert!(found.is_empty(), "these imports run the wrong way:\n{}", found.join("\n"));
}

fn rank(order: &[&str], name: Option<&String>) -> Option<usize> {
    order.iter().position(|listed| Some(*listed) == name.map(String::as_str))
}

#[test]
fn no_stage_imports_a_later_one() {
    for place in IMPORTS.keys().filter(|place| place.len() > 1) {
        assert!(STAGES.contains(&place[0].as_str()), "add `{}` to STAGES", place[0]);
    }
    assert_never(|from, to| rank(&STAGES, from.first()) < rank(&STAGES, to.first()));
}

#[test]
fn no_folder_imports_a_later_one_of_its_stage() {
    assert_never(|from, to| {
        FOLDERS.iter().any(|&(stage, order)| {
            let [from, to] =
                [from, to].map(|place| rank(order, place.get(1).filter(|_| place[0] == stage)));
            from.is_some() && from < to
        })
    });
}

#[test]
fn stepping_and_linear_solves_know_no_model() {
    assert_never(|from, to| {
        GENERIC.iter().any(|folder| from.iter().take(2).eq(folder))
            && to.first().is_some_and(|stage| stage == "model")
    });
}

#[test]
fn no_file_imports_itself_through_others() {
    let circles = chains(&IMPORTS, |from, to| from == to);
    assert!(circles.is_empty(), "these imports run in a circle:\n{}", circles.join("\n"));
}

#[test]
fn circles_are_seen_through_reexports_and_not_in_text_or_tests() {
    let circles = |second: &str| {
        let files = [
            ("", "mod a;"),
            ("a", "mod one; mod two; pub use one::*; pub use two::{Two as Other};"),
            ("a/one", "use super::Other; pub struct One;"),
            ("a/two", &format!("pub struct Two; {second}")),
        ];
        let read = |(place, code): (&str, &str)| {
            (place.split_terminator('/').map(String::from).collect(), Module::read(code))
        };
        chains(&Tree(files.map(read).into()).imports(), |from, to| from == to)
    };
    for import in [
        "use super::One;",
        "use crate::a::{self}; fn f(_: a::One) {}",
        "use super::*; type T = One;",
    ] {
        assert_eq!(circles(import)[0], "a/one -> a/two -> a/one", "{import}");
    }
    let harmless = "// super::One\n const C: (char, &str) = ('\"', \"super::One\"); #[cfg(test)] mod tests { use crate::a::One; }";
    assert_eq!(circles(harmless), [""; 0]);
}
