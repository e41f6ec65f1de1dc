//! The native part of `morph_lang`: it holds models, and runs commands while Python goes on.

use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use morph::embedding::{self, Answer, Columns, Held};
use pyo3::exceptions::{PyException, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

pyo3::create_exception!(
    morph_lang,
    Error,
    PyException,
    "A mistake in a model or in a request, with the command's own message."
);

/// How often Python may run its signal handlers.
const POLL: Duration = Duration::from_millis(20);
/// How long work that has been told to stop is waited for. Algebra does not listen, but has a budget.
const GRACE: Duration = Duration::from_secs(2);
/// As much as the command's own thread has. Python's threads may have far less.
const STACK_BYTES: usize = 8 << 20;

/// Does the work without the GIL, on a thread of its own. So Ctrl-C is heard, and the caller's
/// floating-point mode cannot be changed.
fn apart<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<T, String> + Send + 'static,
) -> PyResult<T> {
    let (stop, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let (flag, receiver) = (Arc::clone(&stop), Mutex::new(receiver));
    let job = move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(flag)))));
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(job)?;
    let wait = |patience| py.detach(|| receiver.lock().ok()?.recv_timeout(patience).ok());
    loop {
        match (wait(POLL), py.check_signals()) {
            (ending, Err(interruption)) => {
                stop.store(true, Ordering::Relaxed);
                ending.or_else(|| wait(GRACE));
                return Err(interruption);
            }
            (Some(Ok(result)), _) => {
                return result.map_err(|told| {
                    Error::new_err(told.trim_start_matches("error: ").trim_end().to_owned())
                });
            }
            (Some(Err(panic)), _) => {
                let said = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                return Err(PyRuntimeError::new_err(format!(
                    "a fault in morph itself: {}",
                    said.unwrap_or("no reason given")
                )));
            }
            (None, _) => {}
        }
    }
}

#[pyclass(frozen, module = "morph_lang._native")]
struct Model(Held);

impl Model {
    fn ask<T: Send + 'static>(
        &self,
        py: Python,
        question: impl FnOnce(&Held) -> Result<T, String> + Send + 'static,
    ) -> PyResult<T> {
        let held = self.0.clone();
        apart(py, move |_| question(&held))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python, model: String, variants: Vec<String>) -> PyResult<Model> {
        apart(py, |_| Held::load(model, variants)).map(Model)
    }

    #[staticmethod]
    fn parse(py: Python, name: String, text: String) -> PyResult<Model> {
        apart(py, move |_| Held::parse(&name, &text)).map(Model)
    }

    fn set(&self, py: Python, sets: Vec<String>) -> PyResult<Model> {
        self.ask(py, move |held| held.set(&sets)).map(Model)
    }

    fn source(&self, py: Python) -> PyResult<String> {
        self.ask(py, |held| Ok(held.source()))
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        self.ask(py, Held::summary)
    }

    fn typeset(&self, py: Python) -> PyResult<String> {
        self.ask(py, Held::typeset)
    }

    fn equations(&self, py: Python) -> PyResult<String> {
        self.ask(py, Held::equations)
    }
}

/// NumPy takes such a buffer without another copy.
fn buffer<'py, const N: usize>(
    py: Python<'py>,
    values: impl Iterator<Item = [u8; N]>,
) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, values.collect::<Vec<_>>().as_flattened())
}

fn buffers(py: Python<'_>, columns: Columns) -> Vec<(String, Bound<'_, PyByteArray>)> {
    columns
        .into_iter()
        .map(|(name, values)| (name, buffer(py, values.into_iter().map(f64::to_ne_bytes))))
        .collect()
}

#[pyfunction]
fn call<'py>(
    py: Python<'py>,
    model: Option<&Bound<Model>>,
    words: Vec<String>,
) -> PyResult<Bound<'py, PyDict>> {
    let held = model.map(|model| model.get().0.clone());
    let Answer { printed, warnings, stopped, forms, series, snapshots } =
        apart(py, move |stop| embedding::call(held, &words, stop))?;
    let snapshots = snapshots.into_iter().map(|(t, columns, triangles)| {
        (t, buffers(py, columns), buffer(py, triangles.into_iter().map(u32::to_ne_bytes)))
    });
    let answer = PyDict::new(py);
    answer.set_item("printed", String::from_utf8_lossy(&printed))?;
    answer.set_item("warnings", warnings)?;
    answer.set_item("stopped", stopped)?;
    answer.set_item("forms", forms)?;
    answer.set_item("series", buffers(py, series))?;
    answer.set_item("snapshots", snapshots.collect::<Vec<_>>())?;
    Ok(answer)
}

#[pyfunction]
fn flags(command: &str) -> Vec<String> {
    embedding::flags(command)
}

#[pyfunction]
fn formula_nodes(py: Python, text: String) -> PyResult<String> {
    apart(py, move |_| embedding::formula_nodes(&text))
}

/// The `morph` command. The first word is how to start it again.
#[pyfunction]
fn command_line(py: Python, words: Vec<OsString>) -> PyResult<u8> {
    apart(py, |_| Ok(embedding::command_line_of(words)))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_class::<Model>()?;
    module.add_function(wrap_pyfunction!(call, module)?)?;
    module.add_function(wrap_pyfunction!(flags, module)?)?;
    module.add_function(wrap_pyfunction!(formula_nodes, module)?)?;
    module.add_function(wrap_pyfunction!(command_line, module)?)
}
