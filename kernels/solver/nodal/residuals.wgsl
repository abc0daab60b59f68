// What both kinds of preconditioner read and write; see `krylov`.

#import solver/nodal/krylov

@records residuals: vec3f;
@records block_inverses: BlockInverse;
@records(write) preconditioned: Preconditioned;
