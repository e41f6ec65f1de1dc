//! Writes one loop in Cranelift's intermediate form.
//!
//! The graph has already shared and hoisted subexpressions, so Cranelift's optimiser stays off, and
//! what is left to choose here is the order of instructions and which values stay in registers.

use super::{Pair, Place};
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node, Unary};
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::F64X2;
use cranelift_codegen::ir::{BlockArg, Function, InstBuilder, MemFlagsData, Type, Value};
use rustc_hash::FxHashMap;

/// A value unused for this many operations is loaded again, which is cheaper than spilling it.
const REGISTER_LIFETIME: usize = 12;

/// One loop: for each record of the arrays, compute the stores in order.
pub(super) struct Pass<'a> {
    /// The expressions that are read from memory rather than computed.
    pub loads: &'a ExprMap<Place>,
    pub stores: &'a [(Place, Expr)],
    /// How many pairs each array advances by, per iteration.
    pub strides: &'a [isize],
}

#[derive(Clone, Copy)]
struct Held {
    value: Value,
    /// Whether `value` is a comparison's all-ones or all-zeros mask rather than a number.
    is_mask: bool,
    last_used: usize,
}

struct Emitter<'a> {
    graph: &'a Graph,
    cursor: FuncCursor<'a>,
    has_fma: bool,
    arrays: FxHashMap<usize, Value>,
    /// Where each expression can be loaded from, and the reverse.
    homes: ExprMap<Place>,
    residents: FxHashMap<Place, Expr>,
    held: ExprMap<Held>,
    uses: ExprMap<u32>,
    clock: usize,
    /// How far into each array, in pairs, one iteration reaches.
    extents: Vec<usize>,
}

/// Fills in a function of (address of the arrays' addresses, count ≥ 1). Returns its extents.
pub(super) fn emit(
    graph: &Graph,
    pass: &Pass,
    function: &mut Function,
    address: Type,
    has_fma: bool,
) -> Vec<usize> {
    let roots: Vec<Expr> = pass.stores.iter().map(|store| store.1).collect();
    let mut uses = ExprMap::default();
    let mut homes = ExprMap::default();
    for expr in graph.reachable_until(&roots, |expr| pass.loads.contains_key(&expr)) {
        match pass.loads.get(&expr) {
            Some(&place) => drop(homes.insert(expr, place)),
            None => graph.node(expr).operands().for_each(|a| *uses.entry(a).or_default() += 1),
        }
    }
    roots.iter().for_each(|&root| *uses.entry(root).or_default() += 1);
    let places = homes.values().chain(pass.stores.iter().map(|store| &store.0));
    let mut used: Vec<usize> = places.map(|place| place.array).collect();
    used.sort_unstable();
    used.dedup();

    let [entry, body, exit] = [(); 3].map(|()| function.dfg.make_block());
    let [table, count] = [(); 2].map(|()| function.dfg.append_block_param(entry, address));
    let remaining = function.dfg.append_block_param(body, address);
    let mut cursor = FuncCursor::new(function);
    cursor.insert_block(entry);
    let (mut arrays, mut starts) = (FxHashMap::default(), vec![BlockArg::Value(count)]);
    for &array in &used {
        let offset = array as i32 * address.bytes() as i32;
        let mut pointer = cursor.ins().load(address, MemFlagsData::trusted(), table, offset);
        if pass.strides[array] != 0 {
            starts.push(pointer.into());
            pointer = cursor.func.dfg.append_block_param(body, address);
        }
        arrays.insert(array, pointer);
    }
    cursor.ins().jump(body, &starts);
    cursor.insert_block(body);

    let residents = homes.iter().map(|(&expr, &place)| (place, expr)).collect();
    let (held, extents) = (ExprMap::default(), vec![0; pass.strides.len()]);
    let mut emitter =
        Emitter { graph, cursor, has_fma, arrays, homes, residents, held, uses, clock: 0, extents };
    for &(place, expr) in pass.stores {
        emitter.store(place, expr);
    }

    let Emitter { mut cursor, arrays, extents, .. } = emitter;
    let remaining = cursor.ins().iadd_imm_s(remaining, -1);
    let mut next = vec![BlockArg::Value(remaining)];
    for array in used.into_iter().filter(|&array| pass.strides[array] != 0) {
        let bytes = pass.strides[array] * size_of::<Pair>() as isize;
        next.push(cursor.ins().iadd_imm_s(arrays[&array], bytes as i64).into());
    }
    cursor.ins().brif(remaining, body, &next, exit, &[]);
    cursor.insert_block(exit);
    cursor.ins().return_(&[]);
    extents
}

impl Emitter<'_> {
    fn address(&mut self, place: Place) -> (MemFlagsData, Value, i32) {
        self.extents[place.array] = self.extents[place.array].max(place.index + 1);
        let offset = i32::try_from(place.index * size_of::<Pair>()).expect("records are bounded");
        (MemFlagsData::new().with_notrap(), self.arrays[&place.array], offset)
    }

    fn store(&mut self, place: Place, expr: Expr) {
        self.compute(expr);
        let value = self.number(expr);
        // What lived there must be in a register before it is overwritten.
        if let Some(evicted) = self.residents.remove(&place) {
            if !self.held.contains_key(&evicted) {
                self.operand(evicted);
            }
            self.homes.remove(&evicted);
        }
        let (flags, base, offset) = self.address(place);
        self.cursor.ins().store(flags, value, base, offset);
        if !self.held[&expr].is_mask && !self.homes.contains_key(&expr) {
            self.homes.insert(expr, place);
            self.residents.insert(place, expr);
        }
    }

    fn is_ready(&self, expr: Expr) -> bool {
        self.held.contains_key(&expr) || self.homes.contains_key(&expr)
    }

    /// The factors of a product that only one sum uses, and which can therefore be fused into it.
    fn fusible(&self, expr: Expr) -> Option<(Expr, Expr)> {
        match self.graph.node(expr) {
            Node::Binary(Binary::Mul, a, b)
                if self.has_fma && !self.is_ready(expr) && self.uses[&expr] == 1 =>
            {
                Some((a, b))
            }
            _ => None,
        }
    }

    /// A sum as [addend, factor, factor], and whether the addend and the product are negated.
    fn as_fused(&self, node: Node) -> Option<([Expr; 3], [bool; 2])> {
        let Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) = node else { return None };
        let subtracts = op == Binary::Sub;
        (self.fusible(b).map(|(x, y)| ([a, x, y], [false, subtracts])))
            .or_else(|| self.fusible(a).map(|(x, y)| ([b, x, y], [subtracts, false])))
    }

    /// Computes depth first, which keeps few values alive at once.
    fn compute(&mut self, root: Expr) {
        let mut pending = vec![root];
        while let Some(&expr) = pending.last() {
            if self.is_ready(expr) {
                pending.pop();
                continue;
            }
            let node = self.graph.node(expr);
            let fused = self.as_fused(node);
            let missing = match fused {
                Some((operands, _)) => operands.into_iter().find(|&a| !self.is_ready(a)),
                None => node.operands().find(|&a| !self.is_ready(a)),
            };
            if let Some(operand) = missing {
                pending.push(operand);
                continue;
            }
            self.clock += 1;
            let (value, is_mask) = match (fused, node) {
                (Some((operands, negated)), _) => (self.fused(operands, negated), false),
                (_, Node::Unary(op, a)) => self.unary(op, a),
                (_, Node::Binary(op, a, b)) => self.binary(op, a, b),
                (_, Node::If(condition, a, b)) => {
                    let (condition, a, b) = (self.mask(condition), self.number(a), self.number(b));
                    (self.cursor.ins().bitselect(condition, a, b), false)
                }
                _ => unreachable!("every constant and symbol has a place"),
            };
            self.held.insert(expr, Held { value, is_mask, last_used: self.clock });
        }
    }

    fn operand(&mut self, expr: Expr) -> Held {
        let recent = self.held.get(&expr).filter(|held| {
            self.clock - held.last_used <= REGISTER_LIFETIME || !self.homes.contains_key(&expr)
        });
        let held = match recent {
            Some(&held) => Held { last_used: self.clock, ..held },
            None => {
                let (flags, base, offset) = self.address(self.homes[&expr]);
                let value = self.cursor.ins().load(F64X2, flags, base, offset);
                Held { value, is_mask: false, last_used: self.clock }
            }
        };
        self.held.insert(expr, held);
        held
    }

    fn constant(&mut self, value: f64) -> Value {
        let bytes = [value.to_le_bytes(); 2].concat();
        let handle = self.cursor.func.dfg.constants.insert(bytes.into());
        self.cursor.ins().vconst(F64X2, handle)
    }

    fn compare(&mut self, condition: FloatCC, a: Value, b: Value) -> Value {
        let mask = self.cursor.ins().fcmp(condition, a, b);
        self.cursor.ins().bitcast(F64X2, MemFlagsData::new(), mask)
    }

    fn mask_to_number(&mut self, mask: Value) -> Value {
        let one = self.constant(1.0);
        self.cursor.ins().band(mask, one)
    }

    fn number(&mut self, expr: Expr) -> Value {
        let held = self.operand(expr);
        if held.is_mask { self.mask_to_number(held.value) } else { held.value }
    }

    fn mask(&mut self, expr: Expr) -> Value {
        let held = self.operand(expr);
        if held.is_mask {
            return held.value;
        }
        let zero = self.constant(0.0);
        self.compare(FloatCC::NotEqual, held.value, zero)
    }

    fn fused(&mut self, operands: [Expr; 3], [minus_addend, minus_product]: [bool; 2]) -> Value {
        let [mut addend, mut x, y] = operands.map(|operand| self.number(operand));
        if minus_addend {
            addend = self.cursor.ins().fneg(addend);
        }
        if minus_product {
            x = self.cursor.ins().fneg(x);
        }
        self.cursor.ins().fma(x, y, addend)
    }

    fn unary(&mut self, op: Unary, operand: Expr) -> (Value, bool) {
        if op == Unary::Not {
            let mask = self.mask(operand);
            return (self.cursor.ins().bnot(mask), true);
        }
        let a = self.number(operand);
        let value = match op {
            Unary::Neg => self.cursor.ins().fneg(a),
            Unary::Sqrt => self.cursor.ins().sqrt(a),
            Unary::Abs => self.cursor.ins().fabs(a),
            Unary::Floor => self.cursor.ins().floor(a),
            // Zero and NaN fall through both choices unchanged.
            Unary::Sign => [(FloatCC::GreaterThan, 1.0), (FloatCC::LessThan, -1.0)].iter().fold(
                a,
                |otherwise, &(side, sign)| {
                    let (zero, sign) = (self.constant(0.0), self.constant(sign));
                    let mask = self.compare(side, a, zero);
                    self.cursor.ins().bitselect(mask, sign, otherwise)
                },
            ),
            _ => unreachable!("library functions are applied between loops"),
        };
        (value, false)
    }

    fn binary(&mut self, op: Binary, left: Expr, right: Expr) -> (Value, bool) {
        let is_logical = matches!(op, Binary::And | Binary::Or);
        let [a, b] = [left, right].map(|e| if is_logical { self.mask(e) } else { self.number(e) });
        let value = match op {
            Binary::Add => self.cursor.ins().fadd(a, b),
            Binary::Sub => self.cursor.ins().fsub(a, b),
            Binary::Mul => self.cursor.ins().fmul(a, b),
            Binary::Div => self.cursor.ins().fdiv(a, b),
            Binary::Min => self.cursor.ins().fmin(a, b),
            Binary::Max => self.cursor.ins().fmax(a, b),
            Binary::Mod => {
                let quotient = self.cursor.ins().fdiv(a, b);
                let periods = self.cursor.ins().floor(quotient);
                let whole = self.cursor.ins().fmul(b, periods);
                self.cursor.ins().fsub(a, whole)
            }
            Binary::Less => self.compare(FloatCC::LessThan, a, b),
            Binary::LessEqual => self.compare(FloatCC::LessThanOrEqual, a, b),
            Binary::Equal => self.compare(FloatCC::Equal, a, b),
            Binary::NotEqual => self.compare(FloatCC::NotEqual, a, b),
            Binary::And => self.cursor.ins().band(a, b),
            Binary::Or => self.cursor.ins().bor(a, b),
            Binary::Pow | Binary::Atan2 | Binary::Outline(..) => {
                unreachable!("library functions are applied between loops")
            }
        };
        (value, is_logical || op.is_comparison())
    }
}
