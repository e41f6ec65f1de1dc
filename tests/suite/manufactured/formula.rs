//! Formulas with derivatives of their own, so that a manufactured source owes nothing to morph's.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

/// A longer part of a formula is written as a `let`.
const LONGEST: usize = 60;

#[derive(Clone)]
pub struct Formula(Rc<Node>);

enum Node {
    Number(f64),
    Variable(&'static str),
    /// As the model writes it, and what it should come to.
    Unknown(String, Formula),
    Operation(char, Formula, Formula),
    Call(&'static str, Formula),
    /// `if a < b then c else d`.
    Choice([Formula; 4]),
    /// `dx`, left for the solver to take.
    Slope(Formula),
}

impl From<f64> for Formula {
    fn from(number: f64) -> Formula {
        Formula(Rc::new(Node::Number(number)))
    }
}

impl From<&Formula> for Formula {
    fn from(formula: &Formula) -> Formula {
        formula.clone()
    }
}

pub fn variable(name: &'static str) -> Formula {
    Formula(Rc::new(Node::Variable(name)))
}

pub fn unknown(text: String, exact: &Formula) -> Formula {
    Formula(Rc::new(Node::Unknown(text, exact.clone())))
}

fn operation(operator: char, a: Formula, b: Formula) -> Formula {
    match (operator, a.number(), b.number()) {
        ('*' | '/', Some(0.0), _) | ('+' | '-', _, Some(0.0)) | ('*' | '/', _, Some(1.0)) => a,
        ('*', _, Some(0.0)) | ('+', Some(0.0), _) | ('*', Some(1.0), _) => b,
        _ => Formula(Rc::new(Node::Operation(operator, a, b))),
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $sign:literal),*) => {$(
        impl<T: Into<Formula>> $name<T> for &Formula {
            type Output = Formula;
            fn $method(self, other: T) -> Formula {
                operation($sign, self.clone(), other.into())
            }
        }
        impl<T: Into<Formula>> $name<T> for Formula {
            type Output = Formula;
            fn $method(self, other: T) -> Formula {
                operation($sign, self, other.into())
            }
        }
    )*};
}
operators!(Add add '+', Sub sub '-', Mul mul '*', Div div '/');

impl Neg for Formula {
    type Output = Formula;
    fn neg(self) -> Formula {
        self * -1.0
    }
}

impl Formula {
    pub fn number(&self) -> Option<f64> {
        if let Node::Number(number) = *self.0 { Some(number) } else { None }
    }

    pub fn call(&self, function: &'static str) -> Formula {
        Formula(Rc::new(Node::Call(function, self.clone())))
    }

    pub fn dx(&self) -> Formula {
        Formula(Rc::new(Node::Slope(self.clone())))
    }

    pub fn below(&self, level: f64, then: impl Into<Formula>, or: impl Into<Formula>) -> Formula {
        let (then, or) = (then.into(), or.into());
        if then.number().is_some() && then.number() == or.number() {
            return then;
        }
        Formula(Rc::new(Node::Choice([self.clone(), level.into(), then, or])))
    }

    /// With the exact solution put for each unknown.
    pub fn exact(&self) -> Formula {
        match &*self.0 {
            Node::Number(_) | Node::Variable(_) => self.clone(),
            Node::Unknown(_, exact) => exact.clone(),
            Node::Operation(operator, a, b) => operation(*operator, a.exact(), b.exact()),
            Node::Call(function, a) => a.exact().call(function),
            Node::Choice(parts) => {
                Formula(Rc::new(Node::Choice(parts.each_ref().map(Self::exact))))
            }
            Node::Slope(a) => a.exact().derivative("x"),
        }
    }

    /// Of a formula with no unknowns, away from its jumps.
    pub fn derivative(&self, by: &str) -> Formula {
        let d = |part: &Formula| part.derivative(by);
        match &*self.0 {
            Node::Number(_) => 0.0.into(),
            Node::Variable(name) => f64::from(*name == by).into(),
            Node::Operation('*', a, b) => d(a) * b + a * d(b),
            Node::Operation('/', a, b) => (d(a) - self * d(b)) / b,
            Node::Operation(operator, a, b) => operation(*operator, d(a), d(b)),
            Node::Call("sin", a) => d(a) * a.call("cos"),
            Node::Call("cos", a) => -d(a) * a.call("sin"),
            Node::Call("exp", a) => d(a) * self,
            Node::Call("ln", a) => d(a) / a,
            Node::Call("tanh", a) => -d(a) * (self * self - 1.0),
            Node::Choice([a, b, then, or]) => a.below(b.number().unwrap(), d(then), d(or)),
            _ => unreachable!("this is never differentiated"),
        }
    }

    /// The formula in morph's syntax. `names` gains what is to be `let e0`, `e1` and so on.
    pub fn written(&self, names: &mut Vec<String>) -> String {
        let mut write = |part: &Formula| part.written(names);
        let text = match &*self.0 {
            Node::Number(number) if *number < 0.0 => return format!("({number:?})"),
            Node::Number(number) => return format!("{number:?}"),
            Node::Variable(name) => return name.to_string(),
            Node::Unknown(text, _) => return text.clone(),
            Node::Operation(operator, a, b) => format!("({} {operator} {})", write(a), write(b)),
            Node::Call(function, a) => format!("{function}({})", write(a)),
            Node::Slope(a) => format!("dx({})", write(a)),
            Node::Choice(parts) => {
                let [a, b, then, or] = parts.each_ref().map(write);
                format!("(if {a} < {b} then {then} else {or})")
            }
        };
        if text.len() <= LONGEST {
            return text;
        }
        let index = names.iter().position(|known| *known == text).unwrap_or_else(|| {
            names.push(text);
            names.len() - 1
        });
        format!("e{index}")
    }
}
