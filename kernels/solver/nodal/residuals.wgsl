// What both kinds of preconditioner read and write; see `krylov`.

#import solver/nodal/krylov

@table residuals;
@table(write) preconditioned;

fn residual_entry(i: u32) -> vec4f {
    return residuals(i);
}
