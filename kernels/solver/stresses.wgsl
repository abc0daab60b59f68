// Writes the Cauchy stress of each cell. One invocation per `ITEMS` cells.

#import lib/items
#import physics/laws
#import solver/inputs
#import solver/placement
#import $POSED_STRAINS

// A vertex of a cell, and the gradient of its shape function there.
struct CellTerm {
    gradient: vec3f,
    vertex: u32,
}

// `CELL_TERMS` for each cell.
@records cell_terms: CellTerm;
@records cell_materials: Material;
@bind var<storage> displacements: array<vec4f>;
// Six for each cell: xx, yy, zz, xy, yz and xz.
@bind var<storage, read_write> stresses: array<f32>;

// G = Σ uᵢ ∇Nᵢᵀ, from differences, so that a translation costs no digits.
fn displacement_gradient(cell: u32) -> mat3x3f {
    let origin = displacements[cell_terms(cell * CELL_TERMS).vertex].xyz;
    var gradient = mat3x3f();
    for (var i = 1u; i < CELL_TERMS; i++) {
        let term = cell_terms(cell * CELL_TERMS + i);
        gradient += outer(displacements[term.vertex].xyz - origin, term.gradient);
    }
    return gradient;
}

// σ = P Fᵀ / |J|. The linear law does not tell it from P.
fn cauchy_stress(material: Material, g: mat3x3f) -> mat3x3f {
    let piola = elastic_stress(material, g);
    if follows(material, LINEAR) {
        return piola;
    }
    let volume = max(abs(1.0 + volume_change(g)), LEAST_STRESSED_VOLUME);
    return (piola + piola * transpose(g)) * (1.0 / volume);
}

fn store_stress(cell: u32, stress: mat3x3f) {
    let word = 6u * (crowd_member * CELLS + cell);
    stresses[word] = stress[0].x;
    stresses[word + 1u] = stress[1].y;
    stresses[word + 2u] = stress[2].z;
    stresses[word + 3u] = stress[0].y;
    stresses[word + 4u] = stress[1].z;
    stresses[word + 5u] = stress[0].z;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = item_run(group, lane, CELLS);
    for (var cell = run.x; cell < run.y; cell += LANES) {
        let stress = cauchy_stress(cell_materials(cell), felt_strain(cell, displacement_gradient(cell)));
        store_stress(cell, placement.rotation * stress * transpose(placement.rotation) * inputs.stiffness_factor);
    }
}
