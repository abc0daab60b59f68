//! Walks the parts of naga's intermediate representation that compute kernels use.

use naga::{Block, Expression, Handle, Statement};

pub(super) type Operand = Handle<Expression>;

/// The expressions that `expression` is made of.
pub(super) fn expression_operands(expression: &mut Expression) -> Result<Vec<&mut Operand>, String> {
    use Expression::*;
    Ok(match expression {
        Literal(_) | Constant(_) | ZeroValue(_) | FunctionArgument(_) | GlobalVariable(_) | LocalVariable(_) => vec![],
        CallResult(_) | AtomicResult { .. } | WorkGroupUniformLoadResult { .. } => vec![],
        AccessIndex { base: operand, .. }
        | Splat { value: operand, .. }
        | Swizzle { vector: operand, .. }
        | Load { pointer: operand }
        | Unary { expr: operand, .. }
        | Relational { argument: operand, .. }
        | As { expr: operand, .. }
        | ArrayLength(operand) => vec![operand],
        Access { base, index } => vec![base, index],
        Binary { left, right, .. } => vec![left, right],
        Select { condition, accept, reject } => vec![condition, accept, reject],
        Compose { components, .. } => components.iter_mut().collect(),
        Math { arg, arg1, arg2, arg3, .. } => [arg].into_iter().chain(arg1).chain(arg2).chain(arg3).collect(),
        ImageLoad { image, coordinate, array_index, sample, level } => {
            [image, coordinate].into_iter().chain(array_index).chain(sample).chain(level).collect()
        }
        other => return Err(format!("a crowd cannot have the expression {other:?}")),
    })
}

/// The expressions that `statement` itself uses or gives a value to, but for the range of an `Emit`.
pub(super) fn statement_operands(statement: &mut Statement) -> Result<Vec<&mut Operand>, String> {
    use Statement::*;
    Ok(match statement {
        Emit(_) | Block(_) | Break | Continue | ControlBarrier(_) | MemoryBarrier(_) => vec![],
        If { condition: operand, .. } | Switch { selector: operand, .. } => vec![operand],
        Loop { break_if: operand, .. } | Return { value: operand } => operand.iter_mut().collect(),
        Store { pointer, value } => vec![pointer, value],
        WorkGroupUniformLoad { pointer, result } => vec![pointer, result],
        ImageStore { image, coordinate, array_index, value } => {
            [image, coordinate, value].into_iter().chain(array_index).collect()
        }
        Atomic { pointer, fun: naga::AtomicFunction::Exchange { compare }, value, result } => {
            [pointer, value].into_iter().chain(compare).chain(result).collect()
        }
        Atomic { pointer, value, result, .. } => [pointer, value].into_iter().chain(result).collect(),
        Call { arguments, result, .. } => arguments.iter_mut().chain(result).collect(),
        other => return Err(format!("a crowd cannot have the statement {other:?}")),
    })
}

/// The blocks directly within `statement`.
pub(super) fn inner_blocks(statement: &mut Statement) -> Vec<&mut Block> {
    match statement {
        Statement::Block(block) => vec![block],
        Statement::If { accept, reject, .. } => vec![accept, reject],
        Statement::Loop { body, continuing, .. } => vec![body, continuing],
        Statement::Switch { cases, .. } => cases.iter_mut().map(|case| &mut case.body).collect(),
        _ => vec![],
    }
}

/// A store to memory or to a variable.
pub(super) struct Store {
    pub(super) span: naga::Span,
    /// Pointer and value. None for a store to a texture.
    pub(super) operands: Option<[Operand; 2]>,
}

/// Every store in `block`, at any depth.
pub(super) fn stores(block: &Block) -> Vec<Store> {
    let mut found = Vec::new();
    for (statement, &span) in block.span_iter() {
        match statement {
            &Statement::Store { pointer, value } => found.push(Store { span, operands: Some([pointer, value]) }),
            Statement::ImageStore { .. } => found.push(Store { span, operands: None }),
            Statement::Block(inner) => found.extend(stores(inner)),
            Statement::If { accept, reject, .. } => found.extend([accept, reject].into_iter().flat_map(stores)),
            Statement::Loop { body, continuing, .. } => found.extend([body, continuing].into_iter().flat_map(stores)),
            Statement::Switch { cases, .. } => found.extend(cases.iter().flat_map(|case| stores(&case.body))),
            _ => {}
        }
    }
    found
}
