//! Turns a kernel for one body into one for a crowd, so that there is no second set of kernels.
//!
//! The pass works on naga's typed form of the kernel. Each buffer of which every member has its own part becomes an
//! array of those parts, and a use of `name` becomes `name[crowd_member].part`. Inputs become the fields of one such
//! array, so that uniforms add no storage binding.
//!
//! The `y` of a workgroup's id is its member. Every function takes that as its last argument, since Chromium could not
//! tell that a private variable is the same across a workgroup, and would refuse the barriers that depend on it.

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroU32;

use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{
    Arena, ArraySize, Block, BuiltIn, Expression, Function, FunctionArgument, GlobalVariable, Handle, Span, Statement,
    StructMember, Type, TypeInner,
};

use super::compose::MEMBER;
use super::ir::{Operand, expression_operands, inner_blocks, statement_operands};
use super::module::{Module, buffer_binding, parse};

/// The name of the buffer that has the inputs of all members.
pub(super) const INPUTS: &str = "crowd_inputs";

/// What of a resource is one member's.
#[derive(Clone, Copy, Debug)]
pub(super) enum Share {
    /// The members share all of it.
    All,
    /// So many `bytes` of a buffer, which begin `stride` after those of the member before.
    Part { bytes: usize, stride: usize },
    /// So many `bytes`, at `offset` within the member's inputs.
    Input { offset: usize, bytes: usize },
    /// So many rows of a table.
    Rows(usize),
}

/// Where a variable of the kernel has gone: `array[crowd_member].field`.
#[derive(Clone, Copy)]
struct Place {
    array: Handle<GlobalVariable>,
    field: u32,
    /// The length that its array has been given, if that was open.
    length: Option<u32>,
}

type Places = BTreeMap<Handle<GlobalVariable>, Place>;

/// A variable of the kernel as a field of a member's part.
struct Resident {
    variable: Handle<GlobalVariable>,
    offset: usize,
    bytes: usize,
}

/// Rewrites a module that was composed for a crowd. One member's inputs take `input_stride` bytes.
pub(super) fn for_crowd(
    mut module: Module,
    share: impl Fn(&str) -> Option<Share>,
    input_stride: usize,
) -> Result<Module, String> {
    let mut kernel = parse(&module.source)?;
    let variables: Vec<_> = kernel.global_variables.iter().map(|(handle, own)| (handle, own.clone())).collect();

    // Make each buffer an array of the members' parts.
    let mut places = Places::new();
    let mut inputs = Vec::new();
    for (variable, declared) in variables.iter().filter(|(_, declared)| declared.binding.is_some()).cloned() {
        match declared.name.as_deref().and_then(&share) {
            Some(Share::Part { bytes, stride }) => {
                let whole = Resident { variable, offset: 0, bytes };
                places.extend(add_array(&mut kernel, declared, &[whole], stride)?);
            }
            Some(Share::Input { offset, bytes }) => inputs.push(Resident { variable, offset, bytes }),
            _ => {}
        }
    }

    // Bind one such array in place of all the inputs.
    inputs.sort_by_key(|input| input.offset);
    if let Some(first) = inputs.first() {
        let binding = module.bind(INPUTS, buffer_binding(wgpu::BufferBindingType::Storage { read_only: true }));
        module.bindings.retain(|own| !matches!(share(&own.name), Some(Share::Input { .. })));
        let declared = GlobalVariable {
            name: Some(INPUTS.to_owned()),
            space: naga::AddressSpace::Storage { access: naga::StorageAccess::LOAD },
            binding: Some(naga::ResourceBinding { group: 0, binding }),
            ..kernel.global_variables[first.variable].clone()
        };
        places.extend(add_array(&mut kernel, declared, &inputs, input_stride)?);
    }

    // Hand the member to every function, and have each use that member's parts.
    let placeholder = variables.iter().find(|(_, declared)| declared.name.as_deref() == Some(MEMBER));
    let &(placeholder, GlobalVariable { ty: member_type, .. }) = placeholder.ok_or("it was not made for a crowd")?;
    let id_type =
        add_type(&mut kernel, None, TypeInner::Vector { size: naga::VectorSize::Tri, scalar: naga::Scalar::U32 });
    for (_, function) in kernel.functions.iter_mut() {
        let mut expressions = Arena::new();
        let argument = add_argument(function, MEMBER, member_type, None);
        let member = expressions.append(Expression::FunctionArgument(argument), Span::UNDEFINED);
        Rewriter::new(expressions, member, placeholder, &places).rewrite(function)?;
    }
    for entry_point in &mut kernel.entry_points {
        let mut expressions = Arena::new();
        let argument = workgroup_id(&mut entry_point.function, id_type);
        let id = expressions.append(Expression::FunctionArgument(argument), Span::UNDEFINED);
        let member = expressions.append(Expression::AccessIndex { base: id, index: 1 }, Span::UNDEFINED);
        Rewriter::new(expressions, member, placeholder, &places).rewrite(&mut entry_point.function)?;
    }

    // Drop the variables that were replaced, and write WGSL again.
    naga::compact::compact(&mut kernel, naga::compact::KeepUnused::No);
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&kernel);
    let info = info.map_err(|cause| cause.emit_to_string(&module.source))?;
    let source = naga::back::wgsl::write_string(&kernel, &info, naga::back::wgsl::WriterFlags::empty());
    Ok(Module { source: source.map_err(|cause| cause.to_string())?, ..module })
}

/// Adds the variable `declared` as an array of parts that are `stride` bytes apart and hold the `residents`.
fn add_array(
    kernel: &mut naga::Module,
    declared: GlobalVariable,
    residents: &[Resident],
    stride: usize,
) -> Result<Places, String> {
    let array = kernel.global_variables.append(declared.clone(), Span::UNDEFINED);
    let mut places = Places::new();
    let mut members = Vec::new();
    let mut end = 0;
    for resident in residents {
        let GlobalVariable { name, ty, .. } = kernel.global_variables[resident.variable].clone();
        let (ty, length) = with_length(kernel, ty, resident.bytes as u32);
        let size = kernel.types[ty].inner.size(kernel.to_ctx()) as usize;
        let name = name.unwrap_or_default();
        if size > resident.bytes {
            return Err(format!("`{name}` takes {size} bytes, and the host has made {}", resident.bytes));
        }
        members.extend(padding(kernel, end..resident.offset));
        places.insert(resident.variable, Place { array, field: members.len() as u32, length });
        let name = if residents.len() == 1 { "part".to_owned() } else { name };
        members.push(StructMember { name: Some(name), ty, binding: None, offset: resident.offset as u32 });
        end = resident.offset + size;
    }
    members.extend(padding(kernel, end..stride));

    let name = declared.name.map(|name| format!("Part_of_{name}"));
    let part = add_type(kernel, name, TypeInner::Struct { members, span: stride as u32 });
    let parts = TypeInner::Array { base: part, size: ArraySize::Dynamic, stride: stride as u32 };
    kernel.global_variables[array].ty = add_type(kernel, None, parts);
    Ok(places)
}

/// Gives an array of open length, or the one that ends a struct, the length that fits in `bytes`.
fn with_length(kernel: &mut naga::Module, ty: Handle<Type>, bytes: u32) -> (Handle<Type>, Option<u32>) {
    let Type { name, inner } = kernel.types[ty].clone();
    match inner {
        TypeInner::Array { base, size: ArraySize::Dynamic, stride } => {
            let length = NonZeroU32::new(bytes / stride).unwrap_or(NonZeroU32::MIN);
            let closed = TypeInner::Array { base, size: ArraySize::Constant(length), stride };
            (add_type(kernel, None, closed), Some(length.get()))
        }
        TypeInner::Struct { mut members, .. } if inner.is_dynamically_sized(&kernel.types) => {
            let last = members.last_mut().expect("a struct has members");
            let length;
            (last.ty, length) = with_length(kernel, last.ty, bytes.saturating_sub(last.offset));
            let end = last.offset + kernel.types[last.ty].inner.size(kernel.to_ctx());
            let span = alignment(kernel, ty).round_up(end);
            (add_type(kernel, name, TypeInner::Struct { members, span }), length)
        }
        _ => (ty, None),
    }
}

fn alignment(kernel: &naga::Module, ty: Handle<Type>) -> naga::proc::Alignment {
    let mut layouter = naga::proc::Layouter::default();
    layouter.update(kernel.to_ctx()).expect("the types have been laid out once already");
    layouter[ty].alignment
}

/// A field that fills the `bytes`, if there are any. naga writes no `@size`, which would say the same.
fn padding(kernel: &mut naga::Module, bytes: std::ops::Range<usize>) -> Option<StructMember> {
    let words = NonZeroU32::new(bytes.len() as u32 / 4)?;
    let word = add_type(kernel, None, TypeInner::Scalar(naga::Scalar::U32));
    let ty = add_type(kernel, None, TypeInner::Array { base: word, size: ArraySize::Constant(words), stride: 4 });
    Some(StructMember { name: Some("padding".to_owned()), ty, binding: None, offset: bytes.start as u32 })
}

fn add_type(kernel: &mut naga::Module, name: Option<String>, inner: TypeInner) -> Handle<Type> {
    kernel.types.insert(Type { name, inner }, Span::UNDEFINED)
}

/// Returns the new argument's index.
fn add_argument(function: &mut Function, name: &str, ty: Handle<Type>, binding: Option<naga::Binding>) -> u32 {
    function.arguments.push(FunctionArgument { name: Some(name.to_owned()), ty, binding });
    function.arguments.len() as u32 - 1
}

/// The index of an entry point's argument with the workgroup's id, which is added if there is none.
fn workgroup_id(function: &mut Function, ty: Handle<Type>) -> u32 {
    let binding = Some(naga::Binding::BuiltIn(BuiltIn::WorkGroupId));
    match function.arguments.iter().position(|argument| argument.binding == binding) {
        Some(index) => index as u32,
        None => add_argument(function, "crowd_group", ty, binding),
    }
}

/// Copies one function's expressions to a new arena. naga wants each to come after its operands, so the pointers to the
/// member's parts cannot be added to the old one.
struct Rewriter<'a> {
    expressions: Arena<Expression>,
    member: Operand,
    /// The variable that has stood for the member.
    placeholder: Handle<GlobalVariable>,
    places: &'a Places,
    /// What has become of each old expression.
    successors: HashMap<Operand, Operand>,
    /// How many of the new expressions are evaluated before the old body.
    prologue: usize,
}

impl<'a> Rewriter<'a> {
    fn new(
        expressions: Arena<Expression>,
        member: Operand,
        placeholder: Handle<GlobalVariable>,
        places: &'a Places,
    ) -> Self {
        Self { expressions, member, placeholder, places, successors: HashMap::new(), prologue: 0 }
    }

    fn rewrite(mut self, function: &mut Function) -> Result<(), String> {
        // Begin with the member, and a pointer to its part wherever the function names a buffer.
        let old = &function.expressions;
        for (handle, expression) in old.iter() {
            if let Some(successor) = self.replacement(old, expression) {
                self.successors.insert(handle, successor);
            }
        }
        self.prologue = self.expressions.len();
        let prologue: Vec<Operand> = self.expressions.iter().map(|(handle, _)| handle).collect();
        let mut body = Block::from_vec(prologue.into_iter().filter_map(|handle| self.emit(handle)).collect());

        // Copy all other expressions.
        for (handle, expression) in old.iter() {
            if !self.successors.contains_key(&handle) {
                let mut copy = expression.clone();
                self.follow(expression_operands(&mut copy)?);
                self.successors.insert(handle, self.expressions.append(copy, old.get_span(handle)));
            }
        }

        // Point the statements, the variables and the names at the copies.
        body.extend_block(self.rewritten(std::mem::take(&mut function.body))?);
        self.follow(function.local_variables.iter_mut().filter_map(|(_, variable)| variable.init.as_mut()));
        let names = std::mem::take(&mut function.named_expressions).into_iter();
        function.named_expressions = names.filter_map(|(old, name)| Some((self.copy_of(old)?, name))).collect();
        function.body = body;
        function.expressions = self.expressions;
        Ok(())
    }

    /// What takes the place of an `expression` of the arena `old`, if that depends on the member.
    fn replacement(&mut self, old: &Arena<Expression>, expression: &Expression) -> Option<Operand> {
        match *expression {
            Expression::Load { pointer } if old[pointer] == Expression::GlobalVariable(self.placeholder) => {
                Some(self.member)
            }
            Expression::GlobalVariable(variable) => {
                let place = *self.places.get(&variable)?;
                let array = self.append(Expression::GlobalVariable(place.array));
                let part = self.append(Expression::Access { base: array, index: self.member });
                Some(self.append(Expression::AccessIndex { base: part, index: place.field }))
            }
            Expression::ArrayLength(pointer) => {
                let whole = if let Expression::AccessIndex { base, .. } = old[pointer] { base } else { pointer };
                let Expression::GlobalVariable(variable) = old[whole] else { return None };
                let length = self.places.get(&variable)?.length?;
                Some(self.append(Expression::Literal(naga::Literal::U32(length))))
            }
            _ => None,
        }
    }

    fn rewritten(&self, block: Block) -> Result<Block, String> {
        let mut rewritten = Block::new();
        for (mut statement, span) in block.span_into_iter() {
            if let Statement::Emit(range) = statement {
                for emit in range.filter_map(|old| self.emit(self.copy_of(old)?)) {
                    rewritten.push(emit, span);
                }
                continue;
            }
            self.follow(statement_operands(&mut statement)?);
            for inner in inner_blocks(&mut statement) {
                *inner = self.rewritten(std::mem::take(inner))?;
            }
            if let Statement::Call { arguments, .. } = &mut statement {
                arguments.push(self.member);
            }
            rewritten.push(statement, span);
        }
        Ok(rewritten)
    }

    fn append(&mut self, expression: Expression) -> Operand {
        self.expressions.append(expression, Span::UNDEFINED)
    }

    fn follow<'b>(&self, operands: impl IntoIterator<Item = &'b mut Operand>) {
        for operand in operands {
            *operand = self.successors[operand];
        }
    }

    /// None if the prologue has replaced it.
    fn copy_of(&self, old: Operand) -> Option<Operand> {
        Some(self.successors[&old]).filter(|successor| successor.index() >= self.prologue)
    }

    /// The statement that evaluates a new expression, if it needs one.
    fn emit(&self, expression: Operand) -> Option<Statement> {
        let range = naga::Range::new_from_bounds(expression, expression);
        (!self.expressions[expression].needs_pre_emit()).then_some(Statement::Emit(range))
    }
}
