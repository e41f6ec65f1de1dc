//! Plans each loop: what is hoisted out of it, and where it is split for library functions.

use super::code::{
    BATCH, Call, Code, FIRST_ARRAY, FIXED, Kernel, Memory, Place, Plan, SCRATCH, SHARED, Stage,
};
use super::emit::{Pass, emit};
use super::entry::convention;
use super::lower::{is_library_call, lower};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::symbolic::{Expr, ExprMap, Graph, Node, Tape};
use cranelift_codegen::ir::AbiParam;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};

/// A loop over the records of some arrays. An iteration reads before it writes.
#[derive(Default)]
pub(crate) struct Loop {
    /// The length of a record of each array, in pairs; 0 for one that does not advance.
    pub strides: Vec<usize>,
    pub inputs: ExprMap<Place>,
    pub outputs: Vec<(Place, Expr)>,
    /// Whether to go from the last record to the first.
    pub reversed: bool,
}

impl Loop {
    pub fn over(strides: &[usize]) -> Loop {
        Loop { strides: strides.to_vec(), ..Loop::default() }
    }

    /// Places `symbols` side by side in an array, from index `start`.
    pub fn read(&mut self, array: usize, start: usize, symbols: &[Expr]) {
        self.inputs
            .extend(symbols.iter().zip(start..).map(|(&e, index)| (e, Place { array, index })));
    }

    pub fn write(&mut self, array: usize, start: usize, values: &[Expr]) {
        self.outputs
            .extend(values.iter().zip(start..).map(|(&e, index)| (Place { array, index }, e)));
    }
}

/// How often a value changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pace {
    /// Never in a run: numbers and parameters.
    Fixed,
    /// Between calls, but not along a loop: time, for example.
    Shared,
    Varying,
}

pub(crate) struct Compiler {
    memory: Memory,
    context: cranelift_codegen::Context,
    has_fma: bool,
    /// The symbols whose values are given by [`Context::share`](super::Context::share).
    shared_inputs: Vec<Expr>,
    /// The hoisted expressions of each pace, with the place of each.
    fixed: Vec<Expr>,
    shared: Vec<Expr>,
    hoisted: ExprMap<Place>,
    plans: Vec<Plan<FuncId>>,
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Diagnostic::error(format!("could not compile the model for this processor: {cause}")).into()
}

impl Compiler {
    /// A symbol that is neither a loop's input nor in `shared_inputs` is a parameter.
    pub fn new(shared_inputs: Vec<Expr>) -> Result<Compiler> {
        let mut flags = settings::builder();
        let verify = if cfg!(test) { "true" } else { "false" };
        for (name, value) in [
            ("enable_verifier", verify),
            ("unwind_info", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(failure)?;
        }
        let isa = cranelift_native::builder().map_err(failure)?;
        let isa = isa.finish(settings::Flags::new(flags)).map_err(failure)?;
        let has_fma = isa.has_native_fma();
        let module = JITModule::new(JITBuilder::with_isa(isa, default_libcall_names()));
        Ok(Compiler {
            context: module.make_context(),
            memory: Memory::new(module),
            has_fma,
            shared_inputs,
            fixed: Vec::new(),
            shared: Vec::new(),
            hoisted: ExprMap::default(),
            plans: Vec::new(),
        })
    }

    pub fn compile(&mut self, graph: &mut Graph, spec: &Loop) -> Result<Kernel> {
        let shift = |place: Place| Place { array: place.array + FIRST_ARRAY, ..place };
        let mut loads: ExprMap<Place> = spec.inputs.iter().map(|(&e, &p)| (e, shift(p))).collect();
        let roots: Vec<Expr> = spec.outputs.iter().map(|output| output.1).collect();
        let roots = lower(graph, &roots, |expr| loads.contains_key(&expr));
        let calls = self.hoist(graph, &roots, &mut loads);

        let direction = if spec.reversed { -1 } else { 1 };
        let mut strides = vec![0; FIRST_ARRAY];
        strides[SCRATCH] = direction;
        strides.extend(spec.strides.iter().map(|&stride| direction * stride as isize));
        let mut plan = Plan::new(&strides, spec.reversed);
        let mut column = || {
            plan.scratch_columns += 1;
            Place { array: SCRATCH, index: (plan.scratch_columns - 1) * BATCH }
        };
        // One loop writes the arguments of each level of calls; the last writes the outputs.
        let mut stages = Vec::new();
        for level in calls {
            let (mut stores, mut calls) = (Vec::new(), Vec::new());
            for expr in level {
                let node = graph.node(expr);
                let start = stores.len();
                stores.extend(node.operands().map(|operand| (column(), operand)));
                loads.insert(expr, column());
                calls.push(Call { node, start: stores[start].0.index });
            }
            stages.push((stores, calls));
        }
        let stores = spec.outputs.iter().map(|output| shift(output.0)).zip(roots).collect();
        stages.push((stores, Vec::new()));
        for (stores, calls) in stages.into_iter().filter(|stage| !stage.0.is_empty()) {
            let pass = Pass { loads: &loads, stores: &stores, strides: &strides };
            let (function, extents) = self.define(graph, &pass)?;
            plan.add(Stage { function, calls }, &extents, stores.iter().map(|store| store.0.array));
        }
        self.plans.push(plan);
        Ok(Kernel(self.plans.len() - 1))
    }

    /// Gives a place to each largest subexpression that does not vary along the loop. Returns the
    /// library calls that are left, grouped by how deeply they are nested.
    fn hoist(
        &mut self,
        graph: &Graph,
        roots: &[Expr],
        loads: &mut ExprMap<Place>,
    ) -> Vec<Vec<Expr>> {
        let mut known = ExprMap::<(Pace, usize)>::default();
        let mut calls: Vec<Vec<Expr>> = Vec::new();
        let mut wanted = roots.to_vec();
        for expr in graph.reachable(roots) {
            let node = graph.node(expr);
            let (mut pace, mut depth) = (Pace::Fixed, 0);
            for operand in node.operands() {
                let (operand_pace, operand_depth) = known[&operand];
                (pace, depth) = (pace.max(operand_pace), depth.max(operand_depth));
            }
            if let Node::Symbol(_) = node {
                if loads.contains_key(&expr) {
                    pace = Pace::Varying;
                } else if self.shared_inputs.contains(&expr) {
                    pace = Pace::Shared;
                }
            } else if pace == Pace::Varying {
                wanted.extend(node.operands());
                if is_library_call(node) {
                    calls.resize(calls.len().max(depth + 1), Vec::new());
                    calls[depth].push(expr);
                    depth += 1;
                }
            }
            known.insert(expr, (pace, depth));
        }
        for expr in wanted {
            let (list, array) = match known[&expr].0 {
                Pace::Fixed => (&mut self.fixed, FIXED),
                Pace::Shared => (&mut self.shared, SHARED),
                Pace::Varying => continue,
            };
            let place = self.hoisted.entry(expr).or_insert_with(|| {
                list.push(expr);
                Place { array, index: list.len() - 1 }
            });
            loads.insert(expr, *place);
        }
        calls
    }

    fn define(&mut self, graph: &Graph, pass: &Pass) -> Result<(FuncId, Vec<usize>)> {
        let module = self.memory.module();
        module.clear_context(&mut self.context);
        let address = module.target_config().pointer_type();
        let function = &mut self.context.func;
        function.signature.call_conv = convention(module.isa().default_call_conv());
        function.signature.params.extend([AbiParam::new(address); 2]);
        let extents = emit(graph, pass, function, address, self.has_fma);
        let id = module.declare_anonymous_function(&function.signature).map_err(failure)?;
        module.define_function(id, &mut self.context).map_err(failure)?;
        Ok((id, extents))
    }

    pub fn finish(mut self, graph: &mut Graph) -> Result<Code> {
        // The shared values are themselves computed by a loop, of one iteration.
        let mut sharing = Loop::over(&[0, 0]);
        sharing.read(0, 0, &self.shared_inputs);
        sharing.write(1, 0, &self.shared);
        let sharing = self.compile(graph, &sharing)?;
        self.memory.module().finalize_definitions().map_err(failure)?;
        let (fixed, tables) = (Tape::new(graph, &self.fixed), graph.tables().to_vec());
        Ok(Code::new(self.memory, self.plans, sharing, self.shared.len(), fixed, tables))
    }
}
