//! What each format can say beyond vertices and simplices: sets, materials, other cells, placements.

use supple::io::write_mesh;
use supple::mesh::{Mesh, Surface};

use super::samples::Files;
use super::{read, refusal, surface, volume};

type Sample = &'static [(&'static str, &'static str)];

/// Every sample of this file, for the mutation test.
pub(super) fn all() -> impl Iterator<Item = Files> {
    let volumes = [GMSH, GMSH_GROUPS, IPC, MEDIT, TETGEN, VEGA, ABAQUS, ABAQUS_SHORT, VTK, VTK_GRID, VTU_PIECES];
    let surfaces = [OBJ, OBJ_GROUPS, STL_SOLIDS, PLY, GLTF, GLTF_INSTANCES];
    volumes
        .into_iter()
        .chain(surfaces)
        .map(|files| files.iter().map(|&(name, text)| (name.into(), text.into())).collect())
}

/// The regions and then the vertex sets, with their members.
fn sets(mesh: &Mesh) -> String {
    let regions = mesh.regions().map(|name| format!("{name} {:?}", mesh.cells_in(name).unwrap()));
    let vertices = mesh.vertex_sets().map(|name| format!("{name} {:?}", mesh.vertices_in(name).unwrap()));
    format!("{} | {}", regions.collect::<Vec<_>>().join(" "), vertices.collect::<Vec<_>>().join(" "))
}

/// The groups and then the vertex sets, with their numbers of members.
fn set_sizes(surface: &Surface) -> String {
    surface.sets().map(|(name, size)| format!("{name}: {size}")).collect::<Vec<_>>().join(", ")
}

/// Density, Young's modulus, Poisson's ratio and region of each material, as Vega's format gives them.
fn materials(mesh: &Mesh) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    write_mesh(folder.path().join("a.veg"), mesh).unwrap();
    let text = std::fs::read_to_string(folder.path().join("a.veg")).unwrap();
    let material = |text: &str| text.split(", material").next().unwrap().replace("\n\n*REGION\n", " in ");
    text.split("ENU, ").skip(1).map(material).collect()
}

#[track_caller]
fn assert_size(mesh: &Mesh, cells: usize, volume: f64) {
    assert!(mesh.cells().len() == cells && (mesh.volume() - volume).abs() < 1e-9, "{mesh:?}");
}

const GMSH: Sample = &[(
    "a.msh",
    "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 5 \"left end\"\n3 5 \"soft\"\n$EndPhysicalNames
$Entities\n0 0 1 2\n1 0 0 0 1 1 0 1 5 0\n1 0 0 0 1 1 1 2 5 6 0\n2 0 0 0 1 1 1 1 6 0\n$EndEntities
$Unknown\n$Nodes\n$EndUnknown
$Nodes\n1 5 10 50\n3 1 0 5\n10\n20\n30\n50\n40\n0 0 0\n1 0 0\n0 1 0\n0 0 6\n0 0 -12\n$EndNodes
$Elements\n3 3 1 3\n2 1 2 1\n1 10 20 50\n3 1 4 1\n2 10 20 30 50\n3 2 4 1\n3 10 20 30 40\n$EndElements\n",
)];

const IPC: Sample = &[(
    "a.msh",
    "$MeshFormat\n4 0 8\n$EndMeshFormat\n$Entities\n0 0 0 1\n0 0 0 0 1 1 6 0 0\n$EndEntities
$Nodes\n1 4\n0 3 0 4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 6\n$EndNodes
$Elements\n1 1\n0 3 4 1\n1 1 2 3 4\n$EndElements\n$Surface\n1\n1 2 3\n$EndSurface\n",
)];

#[test]
fn gmsh_groups_are_regions_or_vertex_sets_and_flipped_cells_are_mended() {
    let mesh = volume(read(GMSH));
    assert_size(&mesh, 2, 3.0);
    assert_eq!(sets(&mesh), "6 [0, 1] soft [0] | left end [0, 1, 3]");
    assert_eq!(mesh.warnings(), ["mended flipped (inverted) cells: 1 of 2"]);
    assert_size(&volume(read(IPC)), 1, 1.0);
}

/// One quadratic triangle, written once for each of its two groups.
const GMSH_GROUPS: Sample = &[(
    "a.msh",
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 2 0 0\n3 0 2 0\n4 1 0 0\n5 1 1 0\n6 0 1 0\n$EndNodes
$Elements\n2\n1 9 2 7 1 1 2 3 4 5 6\n2 9 2 8 1 1 2 3 4 5 6\n$EndElements\n",
)];

#[test]
fn a_gmsh_element_is_a_duplicate_only_within_one_group() {
    let has_duplicates = |mesh: &Mesh| mesh.warnings().iter().any(|warning| warning.contains("stood twice"));
    let mesh = volume(read(GMSH_GROUPS));
    assert_eq!((&*sets(&mesh), has_duplicates(&mesh)), ("7 [0] 8 [0] | ", false));
    let mesh = volume(read(&[("a.msh", GMSH_GROUPS[0].1.replace("9 2 8", "9 2 7"))]));
    assert_eq!((&*sets(&mesh), has_duplicates(&mesh)), ("7 [0] | ", true));
}

const MEDIT: Sample = &[(
    "a.mesh",
    "MeshVersionFormatted 2\nDimension 2\nVertices 5\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 9\nCorners 1\n2
Edges 1\n1 4 3\nQuadrilaterals 1\n1 2 3 4 1\nTriangles 1\n2 5 3 2\nEnd\n",
)];

#[test]
fn medit_references_number_the_sets_of_a_flat_mesh() {
    let mesh = volume(read(MEDIT));
    assert_size(&mesh, 3, 2.0);
    assert_eq!((mesh.dimension(), &*sets(&mesh)), (2, "1 [0, 1] 2 [2] | 3 [0, 3] 9 [4]"));
}

const TETGEN: Sample = &[
    ("a.node", "5 3 1 1\n0 0 0 0 .5 0\n1 1 0 0 .5 0\n2 0 1 0 .5 0\n3 0 0 6 .5 4 # tip\n4 9 9 9 .5 1.5\n"),
    ("a.ele", "1 4 1\n0 0 1 2 3 -2\n"),
    ("a.face", "2 1\n0 0 1 2 8\n1 0 1 3 0\n"),
];

#[test]
fn tetgen_markers_are_sets_and_unused_vertices_stay() {
    let mesh = volume(read(TETGEN));
    assert_eq!((mesh.vertices().len(), &*sets(&mesh)), (5, "-2 [0] | 4 [3] 8 [0, 1, 2]"));
}

const VEGA: Sample = &[
    (
        "a.veg",
        "*VERTICES\n5 3 0 0\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 6\n5 0 0 -6\n*ELEMENTS\nTET\n2 4 0\n1 1 2 3 4\n2 2 1 3 5
*SET lid\n*INCLUDE Lid.TXT\n*MATERIAL hard\nENU, 900, 1E9, 0.3\n*MATERIAL soft\nENU, 800, 1E4, 0.4
*REGION\nallElements, soft\n*REGION\nlid, hard\n",
    ),
    ("lid.txt", "2,\n"),
];

#[test]
fn vega_has_includes_sets_and_materials() {
    let mesh = volume(read(VEGA));
    assert_eq!(sets(&mesh), "lid [1] | ");
    assert_eq!(materials(&mesh), ["800, 10000, 0.4 in allElements", "900, 1000000000, 0.3 in lid"]);
}

const ABAQUS: Sample = &[
    (
        "a.inp",
        "*Heading\n** two bricks\n*Part, name=Brick\n*Node, input=nodes.inp
*Element, type=C3D8R,\n elset=All\n70, 1, 2, 3, 4,\n 5, 6, 7, 80\n*Element, type=SPRING1\n71, 1
*Nset, nset=Base, generate\n1, 4\n*Solid Section, elset=ALL, material=Gum\n,\n*End Part
*Assembly, name=Wall\n*Instance, name=A, part=Brick\n*End Instance
*Instance, name=B, part=Brick\n5., 0., 0.\n5., 0., 0., 5., 0., 1., 90.\n*End Instance
*Nset, nset=Tip, instance=B\n80,\n*Surface, name=Top\nA.All, S2\n*End Assembly
*Material, name=Gum\n*Density\n950.,\n*Elastic\n2e6, 0.45\n",
    ),
    ("nodes.inp", "1,0,0,0\n2,2,0,0\n3,2,1,0\n4,0,1,0\n5,0,0,1\n6,2,0,1\n7,2,1,1\n80,,1,1\n"),
];

#[test]
fn abaqus_instances_are_placed_with_their_sets_and_materials() {
    let mesh = volume(read(ABAQUS));
    assert_size(&mesh, 12, 4.0);
    let regions = "A.All [0, 1, 2, 3, 4, 5] B.All [6, 7, 8, 9, 10, 11]";
    assert_eq!(sets(&mesh), format!("{regions} | A.Base [0, 1, 2, 3] B.Base [8, 9, 10, 11] Tip [15] Top [4, 5, 6, 7]"));
    assert!(glam::DVec3::from(mesh.vertices()[10]).abs_diff_eq([4.0, 2.0, 0.0].into(), 1e-12));
    assert_eq!(materials(&mesh), ["950, 2000000, 0.45 in A.All", "950, 2000000, 0.45 in B.All"]);
    assert!(mesh.warnings()[0].contains("SPRING1"));
}

/// Four squares around node 5, with every word cut short. Node 9 is given twice.
const ABAQUS_SHORT: Sample = &[(
    "a.inp",
    "*NODE, NS=all\n1,0,0\n2,1,0\n3,2,0\n4,0,1\n5,1,1\n6,2,1\n7,0,2\n8,1,2\n9,7,7\n9,2,2
*ELEM, TY=CPE4, EL=body\n1,1,2,5,4\n2,2,3,6,5\n3,4,5,8,7\n4,5,6,9,8
*NSET, NS=nine, GEN\n1, 9\n*NSET, N=odd, G\n1, 4000000000, 2\n*ELSE, E=low, GENER\n1, 2\n*NSET, NS=of-low, EL=low
*SURF, NA=rim\nbody\n*SURF, NA=low-rim, TY=ELEM\nlow,\n*SURF, NA=side\n1, S2\n*SURF, NA=tip, TY=NO\n9
*SOLID SEC, EL=body, MAT=gum\n*MATE, NA=gum\n*ELAS, TY=ISOT\n2e6, 0.4\n*DENS\n900\n*NODE PRINT, NSET=all\nU\n",
)];

#[test]
fn abaqus_takes_any_unambiguous_start_of_a_word() {
    let mesh = volume(read(ABAQUS_SHORT));
    assert_eq!(mesh.vertices_in("nine").unwrap().len(), 9);
    assert_eq!(mesh.vertices_in("odd").unwrap(), [0, 2, 4, 6, 8]);
    assert_eq!(mesh.vertices_in("of-low").unwrap(), [0, 1, 2, 3, 4, 5]);
    assert_eq!(mesh.vertices_in("tip").unwrap(), [8]);
    assert_eq!(materials(&volume(read(&[("a.inp", SHORT_SOLID)]))), ["900, 2000000, 0.4 in body"]);
    assert!(refusal(read(&[("a.inp", "*NSET, NSET=a, IN=b\n")])).contains("may be INSTANCE or INTERNAL"));
}

const SHORT_SOLID: &str = "*NODE\n1,0,0,0\n2,1,0,0\n3,0,1,0\n4,0,0,1\n*ELEM, T=C3D4, E=body\n1,1,2,3,4
*SOLID SEC, EL=body, MAT=gum\n*MATE, NA=gum\n*ELAS, TY=ISOT\n2e6, 0.4\n*DENS\n900\n";

#[test]
fn an_abaqus_surface_without_a_face_label_is_the_free_sides() {
    let mesh = volume(read(ABAQUS_SHORT));
    assert_eq!(mesh.vertices_in("rim").unwrap(), [0, 1, 2, 3, 5, 6, 7, 8]);
    assert_eq!(mesh.vertices_in("low-rim").unwrap(), [0, 1, 2, 3, 5]);
    assert_eq!(mesh.vertices_in("side").unwrap(), [1, 4]);

    // Eight bricks around node 14.
    let node = |k: usize| format!("{}, {}, {}, {}\n", k + 1, k % 3, k / 3 % 3, k / 9);
    let brick = |first: usize| {
        let corners = [0, 1, 4, 3, 9, 10, 13, 12].map(|step| (first + step).to_string());
        format!("{first}, {}\n", corners.join(", "))
    };
    let nodes: String = (0..27).map(node).collect();
    let bricks = [1, 2, 4, 5, 10, 11, 13, 14].map(brick).concat();
    let text = format!("*NODE\n{nodes}*ELEMENT, TYPE=C3D8, ELSET=all\n{bricks}*SURFACE, NAME=skin\nall\n");
    let skin: Vec<u32> = (0..27).filter(|&vertex| vertex != 13).collect();
    assert_eq!(volume(read(&[("a.inp", text)])).vertices_in("skin").unwrap(), skin);
}

#[test]
fn an_abaqus_node_that_is_given_twice_takes_the_later_place() {
    let mesh = volume(read(ABAQUS_SHORT));
    assert_size(&mesh, 8, 4.0);
    assert!(matches!(mesh.warnings(), [warning] if warning.contains("defined twice") && warning.contains("node 9")));
}

const VTK: Sample = &[(
    "a.vtk",
    "# vtk DataFile Version 4.2\n\nASCII\nDATASET UNSTRUCTURED_GRID\nFIELD FieldData 1\nnote 1 1 string\nhi%20there
POINTS 11 float\n0 0 0 1 0 0 0 1 0 1 1 0 0 0 1 1 0 1 0 1 1 1 1 1 .5 .5 4 2 0 0 2 0 1\nMETADATA\nINFORMATION 0\n
CELLS 4 25\n8 0 1 2 3 4 5 6 7\n5 4 5 7 6 8\n6 1 3 9 5 7 10\n2 0 1\nCELL_TYPES 4\n11 14 13 3
POINT_DATA 11\nSCALARS heat double\nLOOKUP_TABLE default\n1 2 3 4 5 6 7 8 9 10 nan
CELL_DATA 4\nSCALARS Material_Id int 1\nLOOKUP_TABLE default\n1 2 2 7\n",
)];

const VTK_GRID: Sample = &[(
    "a.vtk",
    "# vtk DataFile Version 2.0\ngrid\nASCII\nDATASET STRUCTURED_GRID\nDIMENSIONS 3 1 2
POINTS 6 float\n0 0 0 1 0 0 3 0 0 0 2 0 1 2 0 3 2 0\n",
)];

#[test]
fn vtk_voxels_pyramids_and_wedges_are_split_so_that_they_share_faces() {
    let mesh = volume(read(VTK));
    assert_size(&mesh, 11, 2.5);
    assert_eq!(mesh.surface_triangles().len(), 8 + 4 + 6);
    assert_eq!(sets(&mesh), "1 [0, 1, 2, 3, 4, 5] 2 [6, 7, 8, 9, 10] | 7 [0, 1]");
    assert_size(&volume(read(VTK_GRID)), 4, 6.0);
}

const VTU_PIECES: Sample = &[(
    "a.vtu",
    r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="3" NumberOfCells="1">
<Points><DataArray NumberOfComponents="3">0 0 0 2 0 0 0 2 0</DataArray></Points><Cells>
<DataArray Name="connectivity">0 1 2</DataArray><DataArray Name="offsets">3</DataArray>
<DataArray Name="types">5</DataArray></Cells></Piece><Piece NumberOfPoints="6" NumberOfCells="1">
<Points><DataArray NumberOfComponents="3">2 0 0 2 2 0 0 2 0 2 1 0 1 2 0 1 1 0</DataArray></Points><Cells>
<DataArray Name="connectivity">0 1 2 3 4 5</DataArray><DataArray Name="offsets">6</DataArray>
<DataArray Name="types">22</DataArray></Cells></Piece></UnstructuredGrid></VTKFile>"#,
)];

#[test]
fn vtu_pieces_are_joined_and_second_order_cells_use_their_corners() {
    let mesh = volume(read(VTU_PIECES));
    assert_size(&mesh, 2, 4.0);
    assert!(mesh.quality().pieces == 1 && mesh.warnings()[0].contains("second or higher order"));
}

const OBJ: Sample = &[
    (
        "a.obj",
        "mtllib a.mtl\nv 0 0 0 1 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv 0 0 3\nvt 0 0\nvn 0 0 1\nusemtl red
f 4/1/1 3/1/1 \\\n 2/1/1 1/1/1\ns off\nf -5//1 -4//1 -1//1\nf 2 3 5\nf 3/1 4/1 5/1\nf 4 1 5\nl 1 2\n",
    ),
    ("a.mtl", "newmtl red\nKd 1 0 0\nmap_Kd -s 1 1 1 gone.png\n"),
];

const OBJ_GROUPS: Sample = &[(
    "a.obj",
    "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\no tent\ng floor\nf 1 3 2\nl 1 2\ng walls front\nusemtl cloth\nf 1 2 4
g walls\nf 2 3 4\nf 1 4 3\no marks\ng peak\np -1\ng ridge\nl 1 4\n",
)];

const STL_SOLIDS: Sample = &[(
    "a.stl",
    "solid floor\nfacet outer loop vertex 0 0 0 vertex 0 1 0 vertex 1 0 0 endloop endfacet\nendsolid
solid front wall\nfacet outer loop vertex 0 0 0 vertex 1 0 0 vertex 0 0 1 endloop endfacet\nendsolid\n",
)];

#[test]
fn the_named_parts_of_a_surface_are_its_sets() {
    let groups = "cloth: 3, floor: 1, front: 1, tent: 4, walls: 3, walls front: 1";
    assert_eq!(set_sizes(&surface(read(OBJ_GROUPS))), format!("{groups}, marks: 2, peak: 1, ridge: 2"));
    assert_eq!(set_sizes(&surface(read(STL_SOLIDS))), "floor: 1, front wall: 1");
    assert_eq!(set_sizes(&surface(read(GLTF_INSTANCES))), "corner: 12, row: 12, rubber: 12");
}

const PLY: Sample = &[(
    "a.ply",
    "ply\nformat ascii 1.0\nelement vertex 4\nproperty float z\nproperty float x\nproperty float y
element tristrips 1\nproperty list int int vertex_indices\nend_header\n0 0 0\n0 1 0\n0 0 1\n6 0 0\n9 0 2 1 3 -1 1 3 0 2\n",
)];

#[test]
fn faces_may_be_polygons_or_strips_and_a_missing_texture_only_warns() {
    let [obj, ply] = [OBJ, PLY].map(|files| surface(read(files)));
    assert_eq!([obj.enclosed_volume(), ply.enclosed_volume()], [Some(1.0); 2]);
    assert!(matches!(obj.warnings(), [warning] if warning.contains("\"gone.png\"")));
}

/// A unit corner, stretched to twice its size by a morph target. It is shown twice, and left out once.
const GLTF: Sample = &[
    (
        "a.gltf",
        r#"{ "scenes": [{ "nodes": [0, 2] }],
"nodes": [{ "translation": [9, 0, 0], "children": [1] }, { "mesh": 0, "scale": [-3, 1, 1] }, { "mesh": 0 }, { "mesh": 0 }],
"meshes": [{ "weights": [1], "primitives": [
    { "attributes": { "POSITION": 0 }, "targets": [{ "POSITION": 0 }], "indices": 1, "mode": 5 }] }],
"accessors": [{ "bufferView": 0, "componentType": 5121, "normalized": true, "count": 4, "type": "VEC3" },
    { "bufferView": 1, "componentType": 5121, "count": 6.0, "type": "SCALAR" }],
"bufferViews": [{ "buffer": 0, "byteLength": 16, "byteStride": 4 }, { "buffer": 1, "byteLength": 6 }],
"buffers": [{ "uri": "data:;base64,AAAAAP8AAAAA/wAAAAD/AA==" }, { "uri": "the%20strip.bin" }] }"#,
    ),
    ("the strip.bin", "\x00\x02\x01\x03\x00\x02"),
];

#[test]
fn gltf_is_posed_as_its_scene_shows_it() {
    let surface = surface(read(GLTF));
    assert!((surface.enclosed_volume().unwrap() - (3.0 + 1.0) * 8.0 / 6.0).abs() < 1e-12);
    assert_eq!(surface.vertices()[..2], [[9.0, 0.0, 0.0], [3.0, 0.0, 0.0]]);
    assert_eq!(surface.warnings(), ["the surface is in 2 parts"]);
}

/// A unit corner three times: as it is, turned half round `z` and moved by 4, and mirrored, doubled and moved by 8.
const GLTF_INSTANCES: Sample = &[
    (
        "a.gltf",
        r#"{ "extensionsRequired": ["EXT_mesh_gpu_instancing", "KHR_mesh_quantization"],
"nodes": [{ "name": "row", "mesh": 0, "scale": [1, 1, 3], "translation": [0, 5, 0],
    "extensions": { "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 2, "ROTATION": 3, "SCALE": 4 } } } }],
"meshes": [{ "name": "corner", "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1, "mode": 5, "material": 0 }] }],
"materials": [{ "name": "rubber" }],
"accessors": [{ "bufferView": 0, "componentType": 5121, "count": 4, "type": "VEC3" },
    { "bufferView": 0, "byteOffset": 12, "componentType": 5121, "count": 6, "type": "SCALAR" },
    { "bufferView": 0, "byteOffset": 18, "componentType": 5121, "count": 3, "type": "VEC3" },
    { "bufferView": 0, "byteOffset": 27, "componentType": 5120, "normalized": true, "count": 3, "type": "VEC4" },
    { "bufferView": 1, "componentType": 5120, "count": 3, "type": "VEC3" }],
"bufferViews": [{ "buffer": 0, "byteLength": 39 }, { "buffer": 1, "byteLength": 9 }],
"buffers": [{ "uri": "a.bin" }, { "uri": "data:;base64,AQEBAQEB/gEB" }] }"#,
    ),
    (
        "a.bin",
        concat!(
            "\0\0\0\x01\0\0\0\x01\0\0\0\x01",
            "\0\x02\x01\x03\0\x02",
            "\0\0\0\x04\0\0\x08\0\0",
            "\0\0\0\x7f\0\0\x7f\0\0\0\0\x7f"
        ),
    ),
];

#[test]
fn gltf_instances_stand_within_their_node() {
    let surface = surface(read(GLTF_INSTANCES));
    assert!((surface.enclosed_volume().unwrap() - (1.0 + 1.0 + 2.0) * 3.0 / 6.0).abs() < 1e-12);
    assert_eq!([1, 5, 9].map(|vertex| surface.vertices()[vertex]), [[1.0, 5.0, 0.0], [3.0, 5.0, 0.0], [6.0, 5.0, 0.0]]);
    assert_eq!(surface.warnings(), ["the surface is in 3 parts"]);
}

#[test]
fn written_meshes_keep_their_regions() {
    let (mesh, folder) = (volume(read(VTK)), tempfile::tempdir().unwrap());
    for extension in ["msh", "mesh", "vtu", "vtk", "veg", "node"] {
        let path = folder.path().join("a").with_extension(extension);
        write_mesh(&path, &mesh).unwrap();
        let back = volume(supple::io::read_geometry(path));
        assert_eq!(sets(&back), "1 [0, 1, 2, 3, 4, 5] 2 [6, 7, 8, 9, 10] | ", "{extension}");
    }
}
