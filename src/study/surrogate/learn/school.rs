//! Trains the networks of many tables, on threads. One thread does each, so their number changes
//! nothing.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::descent::{Examples, Schedule};
use super::lesson::{Lesson, Table};
use super::method::{Method, enrol};
use super::predictor::{Predictor, Regression};
use crate::splitmix::mix;
use crate::study::parallel::{self, Steering};

/// The disagreement of fewer networks than this is mostly chance.
const SKETCHES: usize = 4;
/// About the share of the time that auditions take, and then sketches, if there are any.
const AUDITIONS: f64 = 0.08;
const SKETCHING: f64 = 0.02;

/// A regression that has something to learn, with its examples.
type Subject<'a> = (&'a mut Regression, &'a mut Examples);

/// So many networks, to be trained for a subject by one method.
#[derive(Clone, Copy)]
struct Class {
    subject: usize,
    method: Method,
    size: usize,
}

impl Class {
    fn of_sketches(subject: usize, examples: &Examples) -> Class {
        let method = Method::Components(Schedule::for_sketch(examples.input_count));
        Class { subject, method, size: SKETCHES }
    }
}

/// A result for each member of each class in turn, which `perform` is told the number of. `None` if
/// told to stop. The progress runs between these shares.
fn carry_out<T: Send + Sync>(
    steering: &Steering,
    classes: &[Class],
    [from, to]: [f64; 2],
    perform: impl Fn(Class, u64, &dyn Fn() -> bool) -> Option<T> + Sync,
) -> Option<Vec<T>> {
    let members = |&class: &Class| (0..class.size as u64).map(move |number| (class, number));
    let tasks = Vec::from_iter(classes.iter().flat_map(members));
    let total: usize = classes.iter().map(|class| class.size * class.method.steps()).sum();
    let steps = AtomicUsize::new(0);
    let go_on = || {
        let done = steps.fetch_add(1, Ordering::Relaxed) as f64 / total as f64;
        (steering.progress)(from + (to - from) * done);
        !(steering.stop)()
    };
    let task = |at: usize, _| perform(tasks[at].0, tasks[at].1, &go_on);
    let results = parallel::map(steering.threads, tasks.len(), task);
    (!(steering.stop)()).then_some(())?;
    results.into_iter().collect()
}

/// What each class makes of its subject's regression.
fn teach(
    subjects: &[Subject],
    classes: &[Class],
    seed: u64,
    shares: [f64; 2],
    steering: &Steering,
) -> Option<Vec<Regression>> {
    let pupils = carry_out(steering, classes, shares, |class, number, go_on| {
        let examples = &subjects[class.subject].1;
        class.method.train(examples, &Vec::from_iter(0..examples.runs), seed ^ number, go_on)
    })?;
    let mut pupils = pupils.into_iter();
    let complete = |class: &Class| {
        let (blank, examples) = &subjects[class.subject];
        enrol(blank, examples, pupils.by_ref().take(class.size))
    };
    Some(classes.iter().map(complete).collect())
}

/// A predictor for each table, with the regressions that `complete` gives for the subjects.
fn predictors(
    inputs: &[Vec<f64>],
    tables: Vec<Table>,
    steering: &Steering,
    complete: impl FnOnce(&mut [Subject]) -> Option<Vec<Regression>>,
) -> Option<Vec<Predictor>> {
    let lesson = |table| Lesson::new(inputs, table, &|| !(steering.stop)());
    let mut lessons = Vec::from_iter(tables.into_iter().map(lesson));
    let parts = lessons.iter_mut().flat_map(|Lesson { predictor, examples }| {
        [&mut predictor.values].into_iter().chain(&mut predictor.presence).zip(examples)
    });
    let mut subjects: Vec<Subject> =
        parts.filter_map(|(regression, examples)| Some((regression, examples.as_mut()?))).collect();
    for (regression, (blank, _)) in complete(&mut subjects)?.into_iter().zip(subjects) {
        *blank = regression;
    }
    Some(lessons.into_iter().map(|lesson| lesson.predictor).collect())
}

/// The method for each subject, and the share of the time that it took to choose them.
fn audition(
    subjects: &[Subject],
    inputs: &[Vec<f64>],
    seed: u64,
    steering: &Steering,
) -> Option<(Vec<Method>, f64)> {
    let open = (0..subjects.len()).filter(|&subject| subjects[subject].1.cells.is_some());
    let (runs, rivals) = (inputs.len(), Method::auditions(inputs.len()));
    let each = |subject| rivals.iter().map(move |&method| Class { subject, method, size: 1 });
    let auditions: Vec<Class> = open.flat_map(each).collect();
    let share = if auditions.is_empty() { 0.0 } else { AUDITIONS };
    let errors = carry_out(steering, &auditions, [0.0, share], |class, _, go_on| {
        let (blank, examples) = &subjects[class.subject];
        class.method.audition(blank, examples, inputs, seed, go_on)
    })?;
    let mut methods = vec![Method::all(runs)[0]; subjects.len()];
    for (classes, errors) in auditions.chunks(rivals.len()).zip(errors.chunks(rivals.len())) {
        methods[classes[0].subject] = Method::chosen(runs, errors);
    }
    Some((methods, share))
}

/// A predictor for each table, or `None` if told to stop. `inputs` has a row for each run.
pub(crate) fn learn(
    inputs: &[Vec<f64>],
    tables: Vec<Table>,
    seed: u64,
    steering: &Steering,
) -> Option<Vec<Predictor>> {
    let seed = mix(seed);
    predictors(inputs, tables, steering, |subjects| {
        let (methods, auditioned) = audition(subjects, inputs, seed, steering)?;

        let weighed = (0..subjects.len()).filter(|&at| methods[at].discounts(inputs.len()));
        let classes = Vec::from_iter(weighed.map(|at| Class::of_sketches(at, subjects[at].1)));
        let sketched = auditioned + if classes.is_empty() { 0.0 } else { SKETCHING };
        let sketches = teach(subjects, &classes, seed, [auditioned, sketched], steering)?;
        for (class, sketch) in classes.iter().zip(sketches) {
            let doubts = Vec::from_iter(inputs.iter().map(|point| sketch.disagreement(point)));
            subjects[class.subject].1.cells.as_mut()?.discount(&doubts);
        }

        let class = |(subject, method): (usize, Method)| Class {
            subject,
            method,
            size: method.class_size(inputs.len()),
        };
        let classes = Vec::from_iter(methods.into_iter().enumerate().map(class));
        teach(subjects, &classes, seed, [sketched, 1.0], steering)
    })
}

/// Like [`learn`], but quick and rough, with networks enough to measure their disagreement.
pub(crate) fn sketch(
    inputs: &[Vec<f64>],
    tables: Vec<Table>,
    seed: u64,
    steering: &Steering,
) -> Option<Vec<Predictor>> {
    predictors(inputs, tables, steering, |subjects| {
        let class = |at: usize| Class::of_sketches(at, subjects[at].1);
        let classes = Vec::from_iter((0..subjects.len()).map(class));
        teach(subjects, &classes, mix(seed), [0.0, 1.0], steering)
    })
}
