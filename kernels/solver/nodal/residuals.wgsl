// What both kinds of preconditioner read and write; see `krylov`.

#import solver/nodal/krylov

@bind var residuals: Table;
@bind var preconditioned: TableWriter;

fn residual_entry(i: u32) -> vec4f {
    return textureLoad(residuals, at(i));
}
