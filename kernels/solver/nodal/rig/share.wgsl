// W times what was last gathered.

#import lib/items
#import solver/nodal/rig/space

// See `gather`.
@records rig_amounts: mat3x4f;

fn rig_share(vertex: u32) -> vec3f {
    var share = vec3f(0.0);
    for (var quad = 0u; quad < RIG_QUADS; quad++) {
        share += rig_field(vertex, quad) * rig_amounts(quad);
    }
    return share;
}
