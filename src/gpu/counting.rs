//! Makes a kernel count its own arithmetic and memory traffic.
//!
//! naga gives the type of every expression, and so the cost of every line. Each line then adds its cost as it runs.

use std::fmt::Write;
use std::sync::{Mutex, PoisonError};

use naga::valid::{Capabilities, FunctionInfo, ValidationFlags, Validator};
use naga::{AddressSpace, BinaryOperator, Expression, MathFunction, TypeInner};

use super::ir::stores;
use super::module::{Module, buffer_binding};

/// The name of the buffer of totals, and the operations or bytes that one of its units stands for.
pub(super) const TOTALS: &str = "counted_totals";
pub(super) const UNIT: f64 = 16.0;
const TEXEL_BYTES: u32 = 16;

/// Where kernels add up their work, and the name in each slot.
#[derive(Debug)]
pub(super) struct Totals {
    pub(super) buffer: wgpu::Buffer,
    names: Mutex<Vec<&'static str>>,
}

impl Totals {
    pub(super) fn new(buffer: wgpu::Buffer) -> Self {
        Self { buffer, names: Mutex::default() }
    }

    pub(super) fn slot(&self, name: &'static str) -> usize {
        let mut names = self.names.lock().unwrap_or_else(PoisonError::into_inner);
        names.iter().position(|&own| own == name).unwrap_or_else(|| {
            names.push(name);
            names.len() - 1
        })
    }

    /// The kernels that have a slot, in its order.
    pub(super) fn names(&self) -> Vec<&'static str> {
        self.names.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// Adds to words `2 slot` and `2 slot + 1` of the totals. None if the module is not valid.
pub(super) fn instrumented(mut module: Module, slot: usize) -> Option<Module> {
    let (source, mut counted) = (&module.source, String::from("var<private> counted: vec2f;\n"));
    let parsed = naga::front::wgsl::parse_str(source).ok()?;
    let info = Validator::new(ValidationFlags::empty(), Capabilities::all()).validate(&parsed).ok()?;
    let mut costs = vec![[0; 2]; source.lines().count() + 1];
    let functions = parsed.functions.iter().map(|(handle, function)| (function, &info[handle]));
    for (function, info) in functions.chain([(&parsed.entry_points.first()?.function, info.get_entry_point(0))]) {
        let (types, mut found) = (Types { module: &parsed, info }, Vec::new());
        found.extend(
            function
                .expressions
                .iter()
                .map(|(handle, own)| (function.expressions.get_span(handle), types.cost(handle, own))),
        );
        for store in stores(&function.body) {
            let bytes = store.operands.map_or(TEXEL_BYTES, |[pointer, value]| types.traffic(pointer, value));
            found.push((store.span, [0, bytes]));
        }
        for (span, [operations, bytes]) in found.into_iter().filter(|own| own.0.is_defined() && own.1 != [0; 2]) {
            let line = &mut costs[span.location(source).line_number as usize - 1];
            *line = [line[0] + operations, line[1] + bytes];
        }
    }

    let (mut begins_statement, mut entry) = (false, String::new());
    for (line, [operations, bytes]) in source.lines().zip(costs) {
        let code = line.split("//").next().unwrap_or(line).trim();
        if begins_statement && line.starts_with(' ') && !code.starts_with('}') && operations + bytes > 0 {
            let _ = writeln!(counted, "counted += vec2f({operations}, {bytes});");
        }
        begins_statement = if code.is_empty() { begins_statement } else { code.ends_with([';', '{', '}']) };
        if line.starts_with("@compute") {
            entry = line.to_owned();
        } else if let Some((parameters, rest)) = line.strip_prefix("fn main(").and_then(|rest| rest.split_once(") {")) {
            let plain: Vec<&str> = parameters.split(", ").filter_map(|own| Some(own.split_once(") ")?.1)).collect();
            let names: Vec<&str> = plain.iter().filter_map(|own| own.split(':').next()).collect();
            let _ = writeln!(counted, "fn counted_main({}) {{{rest}", plain.join(", "));
            let _ = write!(entry, "\nfn main({parameters}) {{\ncounted_main({});\n", names.join(", "));
        } else {
            let _ = writeln!(counted, "{line}");
        }
    }
    let variable = format!("var<storage, read_write> {TOTALS}: array<atomic<u32>>;");
    let add = |k: usize| format!("atomicAdd(&{TOTALS}[{}], u32(round(counted[{k}] / {UNIT:.1})));", 2 * slot + k);
    module.source = format!("{counted}{entry}{}{}}}\n", add(0), add(1));
    module.declare(TOTALS, buffer_binding(wgpu::BufferBindingType::Storage { read_only: false }), &variable);
    Some(module)
}

struct Types<'a> {
    module: &'a naga::Module,
    info: &'a FunctionInfo,
}

type Handle = naga::Handle<Expression>;

impl Types<'_> {
    fn of(&self, expression: Handle) -> &TypeInner {
        self.info[expression].ty.inner_with(&self.module.types)
    }

    /// The columns and rows of a value of floats.
    fn shape(&self, expression: Handle) -> [u32; 2] {
        match *self.of(expression) {
            TypeInner::Scalar(naga::Scalar::F32) => [1, 1],
            TypeInner::Vector { size, scalar: naga::Scalar::F32 } => [1, size as u32],
            TypeInner::Matrix { columns, rows, .. } => [columns as u32, rows as u32],
            _ => [0, 0],
        }
    }

    fn traffic(&self, pointer: Handle, value: Handle) -> u32 {
        let is_stored = matches!(self.of(pointer).pointer_space(), Some(AddressSpace::Storage { .. }));
        if is_stored { self.of(value).size(self.module.to_ctx()) } else { 0 }
    }

    /// Operations on floats, and bytes read.
    fn cost(&self, handle: Handle, expression: &Expression) -> [u32; 2] {
        let count = |own: Handle| self.shape(own).iter().product::<u32>();
        match *expression {
            Expression::Load { pointer } => [0, self.traffic(pointer, handle)],
            Expression::ImageLoad { .. } => [0, TEXEL_BYTES],
            Expression::Binary { op: BinaryOperator::Multiply, left, right } if count(left).min(count(right)) > 1 => {
                let inner = if self.shape(left)[0].max(self.shape(right)[0]) > 1 { self.shape(right)[1] } else { 1 };
                [count(handle) * (2 * inner - 1), 0]
            }
            Expression::Binary { .. } => [count(handle), 0],
            Expression::Math { fun: MathFunction::Transpose, .. } => [0, 0],
            Expression::Math { fun, arg, .. } => match fun {
                MathFunction::Dot | MathFunction::Length => [2 * count(arg), 0],
                MathFunction::Cross | MathFunction::Distance | MathFunction::Normalize => [3 * count(arg), 0],
                _ => [count(handle), 0],
            },
            _ => [0, 0],
        }
    }
}
