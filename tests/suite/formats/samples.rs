//! Random meshes, written in each dialect from its specification and not by the crate's writers.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::{Compression, write::ZlibEncoder};
use serde_json::json;
use supple::io::Geometry;
use supple::mesh::Shape;

use self::Form::{Big, Little, Text};

/// Tetrahedra and their boundary, with coordinates that single precision holds exactly.
#[derive(Clone)]
pub(super) struct Model {
    pub(super) points: Vec<[f64; 3]>,
    pub(super) cells: Vec<Vec<u32>>,
    pub(super) faces: Vec<Vec<u32>>,
}

impl Model {
    pub(super) fn random(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mesh = Shape::Box { size: vec![4.0; 3], cells: random.usize(5..50) }.mesh().unwrap();
        let scale = 2f64.powi(random.i32(-30..30));
        let mut shake = |x: f64| scale * f64::from((x + 0.2 * random.f64()) as f32);
        let points = mesh.vertices().iter().map(|p| p.map(&mut shake)).collect();
        let mut cells: Vec<_> = mesh.cells().map(Vec::from).collect();
        random.shuffle(&mut cells);
        Self { points, cells, faces: mesh.surface_triangles().into_iter().map(Vec::from).collect() }
    }

    /// Whether `geometry` is exactly this mesh, or its boundary.
    pub(super) fn is(&self, geometry: &Geometry) -> bool {
        match geometry {
            Geometry::Volume(mesh) => mesh.vertices() == self.points && mesh.cells().eq(&self.cells),
            Geometry::Surface(surface) => {
                let corners = surface.triangles().as_flattened().iter().map(|&v| surface.vertices()[v as usize]);
                corners.eq(self.faces.iter().flatten().map(|&v| self.points[v as usize]))
            }
        }
    }

    fn counts(&self) -> [u32; 2] {
        [self.points.len() as u32, self.cells.len() as u32]
    }
}

/// The names and contents of a mesh's files, the one to open first.
pub(super) type Files = Vec<(String, Vec<u8>)>;

/// The model in every dialect. The names of those that hold only words and numbers start with `text`.
pub(super) fn samples(model: &Model) -> Vec<Files> {
    let mut files = vec![
        ("text-1.msh".to_owned(), gmsh_1(model)),
        ("text.mesh".into(), medit(model)),
        ("text.veg".into(), vega(model)),
        ("text.inp".into(), abaqus(model)),
        ("text.obj".into(), obj(model)),
        ("text.off".into(), off(model, Text)),
        ("big.off".into(), off(model, Big)),
        ("text.stl".into(), stl(model, Text)),
        ("little.stl".into(), stl(model, Little)),
        ("little-mujoco.msh".into(), mujoco(model)),
        ("json.gltf".into(), gltf(model, false)),
        ("little.glb".into(), gltf(model, true)),
        ("text.vtu".into(), vtu(model, Text, Storage::Inline, false)),
    ];
    for (name, form) in [("text", Text), ("little", Little), ("big", Big)] {
        files.push((format!("{name}-2.msh"), gmsh_2(model, form)));
        files.extend([0, 1].map(|minor| (format!("{name}-4.{minor}.msh"), gmsh_4(model, form, minor))));
        files.push((format!("{name}.ply"), ply(model, form)));
        if form != Little {
            files.extend([3, 5].map(|version| (format!("{name}-{version}.vtk"), vtk(model, form, version))));
        }
        if form != Text {
            files.extend([1, 2, 3, 4].map(|version| (format!("{name}-{version}.meshb"), meshb(model, form, version))));
            for storage in [Storage::Inline, Storage::Base64, Storage::Raw] {
                let sample = |zlib| (format!("{name}-{storage:?}-{zlib}.vtu"), vtu(model, form, storage, zlib));
                files.extend([false, true].map(sample));
            }
        }
    }
    files.into_iter().map(|file| vec![file]).chain([0, 1].map(|base| tetgen(model, base))).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Text,
    Little,
    Big,
}

/// A file in the making. Numbers are spelled out in text, and else take the given number of bytes.
struct Out(Form, Vec<u8>);

impl Out {
    fn new(form: Form, header: impl AsRef<[u8]>) -> Self {
        Self(form, header.as_ref().to_vec())
    }

    fn put(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.1.extend(bytes.as_ref());
        self
    }

    fn number(&mut self, spelled: String, bits: u64, size: usize) {
        match self.0 {
            Text => self.put(spelled).put(" "),
            Little => self.put(&bits.to_le_bytes()[..size]),
            Big => self.put(&bits.to_be_bytes()[8 - size..]),
        };
    }

    fn ints(&mut self, size: usize, values: impl IntoIterator<Item = u32>) -> &mut Self {
        values.into_iter().for_each(|value| self.number(value.to_string(), value.into(), size));
        self
    }

    fn cell(&mut self, size: usize, cell: &[u32], base: u32) -> &mut Self {
        self.ints(size, cell.iter().map(|v| v + base))
    }

    fn reals(&mut self, size: usize, values: &[f64]) -> &mut Self {
        for &x in values {
            self.number(format!("{x:.17e}"), if size == 4 { (x as f32).to_bits().into() } else { x.to_bits() }, size);
        }
        self
    }

    /// Ends a record.
    fn end(&mut self) -> &mut Self {
        if self.0 == Text { self.put("\n") } else { self }
    }

    /// A record for each item, with its number from 1.
    fn rows<T>(&mut self, items: &[T], row: impl for<'o> Fn(&'o mut Self, u32, &T) -> &'o mut Self) -> &mut Self {
        (1..).zip(items).for_each(|(id, item)| _ = row(self, id, item).end());
        self
    }

    fn numbered_points(&mut self, model: &Model) -> &mut Self {
        self.rows(&model.points, |out, id, p| out.ints(4, [id]).reals(8, p))
    }

    fn done(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.1)
    }
}

fn gmsh_1(model: &Model) -> Vec<u8> {
    let [points, cells] = model.counts();
    let mut out = Out::new(Text, format!("$NOD\n{points}\n"));
    out.numbered_points(model).put(format!("$ENDNOD\n$ELM\n{cells}\n"));
    out.rows(&model.cells, |out, id, cell| out.ints(4, [id, 4, 1, 1, 4]).cell(4, cell, 1)).put("$ENDELM\n").done()
}

fn gmsh_header(form: Form, version: &str) -> Out {
    let mut out = Out::new(form, format!("$MeshFormat\n{version} {} 8\n", u8::from(form != Text)));
    out.ints(4, (form != Text).then_some(1)).put("\n$EndMeshFormat\n$Nodes\n");
    out
}

fn gmsh_2(model: &Model, form: Form) -> Vec<u8> {
    let ([points, cells], mut out) = (model.counts(), gmsh_header(form, "2.2"));
    out.put(format!("{points}\n")).numbered_points(model).put(format!("\n$EndNodes\n$Elements\n{cells}\n"));
    let (run, kind) = if form == Text { (vec![], vec![4, 2]) } else { (vec![4, cells, 2], vec![]) };
    out.ints(4, run);
    out.rows(&model.cells, |out, id, cell| out.ints(4, [id]).cell(4, &kind, 0).ints(4, [1, 1]).cell(4, cell, 1));
    out.put("\n$EndElements\n").done()
}

fn gmsh_4(model: &Model, form: Form, minor: u32) -> Vec<u8> {
    let ([points, cells], mut out) = (model.counts(), gmsh_header(form, &format!("4.{minor}")));
    let block = |out: &mut Out, count: u32, kind: u32| {
        let (range, entity) = if minor == 1 { (vec![1, count], [3, 1]) } else { (vec![], [1, 3]) };
        out.ints(8, [1, count]).ints(8, range).end().ints(4, entity).ints(4, [kind]).ints(8, [count]).end();
    };
    block(&mut out, points, 0);
    match minor {
        0 => out.numbered_points(model),
        _ => out.rows(&model.points, |out, id, _| out.ints(8, [id])).rows(&model.points, |out, _, p| out.reals(8, p)),
    };
    block(out.put("\n$EndNodes\n$Elements\n"), cells, 4);
    let size = if minor == 1 { 8 } else { 4 };
    out.rows(&model.cells, |out, id, cell| out.ints(size, [id]).cell(size, cell, 1)).put("\n$EndElements\n").done()
}

fn medit(model: &Model) -> Vec<u8> {
    let [points, cells] = model.counts();
    let mut out = Out::new(Text, format!("MeshVersionFormatted 2\nDimension\n3\nVertices\n{points}\n"));
    out.rows(&model.points, |out, _, p| out.reals(8, p).put("0")).put(format!("Tetrahedra\n{cells}\n"));
    out.rows(&model.cells, |out, _, cell| out.cell(4, cell, 1).put("1")).put("End\n").done()
}

fn meshb(model: &Model, form: Form, version: u32) -> Vec<u8> {
    let [real, place, int] = [2, 3, 4].map(|since| if version < since { 4 } else { 8 });
    let ([points, cells], new) = (model.counts(), || Out::new(form, ""));
    let sections = [
        (3, new().ints(4, [3]).done()),
        (4, new().ints(int, [points]).rows(&model.points, |out, _, p| out.reals(real, p).ints(int, [0])).done()),
        (13, new().ints(int, [1, 1]).done()),
        (8, new().ints(int, [cells]).rows(&model.cells, |out, _, cell| out.cell(int, cell, 1).ints(int, [1])).done()),
    ];
    let mut out = new();
    out.ints(4, [1, version]);
    for (code, data) in sections {
        let next = out.1.len() + 4 + place + data.len();
        out.ints(4, [code]).ints(place, [next as u32]).put(data);
    }
    out.ints(4, [54]).done()
}

fn tetgen(model: &Model, base: u32) -> Files {
    let [points, cells] = model.counts();
    let (mut node, mut ele) = (Out::new(Text, format!("{points} 3 0 0\n")), Out::new(Text, format!("{cells} 4 0\n")));
    node.rows(&model.points, |out, id, p| out.ints(4, [id - 1 + base]).reals(8, p));
    ele.rows(&model.cells, |out, id, cell| out.ints(4, [id - 1 + base]).cell(4, cell, base));
    let mut files = vec![(format!("text.{base}.node"), node.1), (format!("text.{base}.ele"), ele.1)];
    files.rotate_left(base as usize);
    files
}

fn vega(model: &Model) -> Vec<u8> {
    let [points, cells] = model.counts();
    let mut out = Out::new(Text, format!("*VERTICES\n{points} 3 0 0\n"));
    out.numbered_points(model).put(format!("*ELEMENTS\nTET\n{cells} 4 0\n"));
    out.rows(&model.cells, |out, id, cell| out.ints(4, [id]).cell(4, cell, 1)).done()
}

fn abaqus(model: &Model) -> Vec<u8> {
    let sparse = |v: u32| 1000 - 7 * v;
    let mut out = Out::new(Text, "*Heading\n*Part, name=1\n*Node\n");
    out.rows(&model.points, |out, id, [x, y, z]| out.put(format!("{}, {x:e}, {y:e}, {z:e}", sparse(id - 1))));
    out.put("*Element, type=C3D4\n").rows(&model.cells, |out, id, cell| {
        cell.iter().fold(out.ints(4, [3 * id]), |out, &v| out.put(", ").ints(4, [sparse(v)]))
    });
    out.put("*End Part\n").done()
}

fn vtk(model: &Model, form: Form, version: u32) -> Vec<u8> {
    let ([points, cells], encoding) = (model.counts(), if form == Text { "ASCII" } else { "BINARY" });
    let mut out = Out::new(form, format!("# vtk DataFile Version {version}.1\ntitle\n{encoding}\n"));
    out.put(format!("DATASET UNSTRUCTURED_GRID\nPOINTS {points} float\n")).reals(4, model.points.as_flattened());
    if version < 5 {
        out.put(format!("\nCELLS {cells} {}\n", 5 * cells));
        out.rows(&model.cells, |out, _, cell| out.ints(4, [4]).cell(4, cell, 0));
    } else {
        out.put(format!("\nCELLS {} {}\nOFFSETS vtktypeint64\n", cells + 1, 4 * cells));
        out.ints(8, (0..=cells).map(|k| 4 * k)).put("\nCONNECTIVITY vtktypeint64\n").ints(8, model.cells.concat());
    }
    out.put(format!("\nCELL_TYPES {cells}\n")).rows(&model.cells, |out, _, _| out.ints(4, [10])).put("\n").done()
}

/// Where a VTU file keeps its arrays. The last two are appended.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Storage {
    Inline,
    Base64,
    Raw,
}

pub(super) fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn vtu(model: &Model, form: Form, storage: Storage, is_packed: bool) -> Vec<u8> {
    const BLOCK: usize = 64;
    let ([points, cells], new) = (model.counts(), || Out::new(form, ""));
    let (size, order) = if form == Big { (8, "BigEndian") } else { (4, "LittleEndian") };
    let mut appended = Vec::new();
    let mut array = |attributes: &str, data: Vec<u8>| {
        let runs = if is_packed {
            let blocks: Vec<_> = data.chunks(BLOCK).map(zlib).collect();
            let sizes = [blocks.len(), BLOCK, data.len() % BLOCK].into_iter().chain(blocks.iter().map(Vec::len));
            vec![new().ints(size, sizes.map(|size| size as u32)).done(), blocks.concat()]
        } else {
            vec![new().ints(size, [data.len() as u32]).put(&data).done()]
        };
        let base64: String = runs.iter().map(|run| BASE64_STANDARD.encode(run)).collect();
        let (format, text) = match storage {
            _ if form == Text => ("'ascii'".into(), String::from_utf8(data).unwrap()),
            Storage::Inline => ("'binary'".into(), base64.clone()),
            _ => (format!("'appended' offset='{}'", appended.len()), String::new()),
        };
        appended.extend(if storage == Storage::Raw { runs.concat() } else { base64.into() });
        format!("<DataArray {attributes} format={format}>\n{text}\n</DataArray>\n")
    };
    let compressor = if is_packed { "compressor='vtkZLibDataCompressor'" } else { "" };
    let mut out = Out::new(form, "<?xml version='1.0'?>\n<VTKFile type='UnstructuredGrid'");
    out.put(format!(" byte_order='{order}' header_type='UInt{}' {compressor}>\n<UnstructuredGrid>\n", 8 * size));
    out.put(format!("<Piece NumberOfPoints='{points}' NumberOfCells='{cells}'>\n<Points>\n"));
    out.put(array("type='Float64' NumberOfComponents='3'", new().reals(8, model.points.as_flattened()).done()));
    out.put("</Points>\n<Cells>\n");
    out.put(array("type='Int32' Name='connectivity'", new().ints(4, model.cells.concat()).done()));
    out.put(array("type='Int64' Name='offsets'", new().ints(8, (1..=cells).map(|k| 4 * k)).done()));
    out.put(array("type='UInt8' Name='types'", new().ints(1, (0..cells).map(|_| 10)).done()));
    out.put("</Cells>\n</Piece>\n</UnstructuredGrid>\n");
    if storage != Storage::Inline {
        let encoding = if storage == Storage::Raw { "raw" } else { "base64" };
        out.put(format!("<AppendedData encoding='{encoding}'>\n_")).put(appended).put("\n</AppendedData>");
    }
    out.put("</VTKFile>\n").done()
}

fn obj(model: &Model) -> Vec<u8> {
    let mut out = Out::new(Text, "");
    out.rows(&model.points, |out, _, p| out.put("v ").reals(8, p));
    out.rows(&model.faces, |out, _, face| out.put("f ").cell(4, face, 1)).done()
}

fn off(model: &Model, form: Form) -> Vec<u8> {
    let mut out = Out::new(form, if form == Text { "OFF\n" } else { "OFF BINARY\n" });
    out.ints(4, [model.points.len() as u32, model.faces.len() as u32, 0]).end();
    out.rows(&model.points, |out, _, p| out.reals(4, p));
    out.rows(&model.faces, |out, _, face| out.ints(4, [3]).cell(4, face, 0).ints(4, (form != Text).then_some(0))).done()
}

fn ply(model: &Model, form: Form) -> Vec<u8> {
    let format = ["ascii", "binary_little_endian", "binary_big_endian"][form as usize];
    let mut out = Out::new(form, format!("ply\nformat {format} 1.0\nelement vertex {}\n", model.points.len()));
    out.put("property float x\nproperty float y\nproperty float z\nproperty uchar red\n");
    out.put(format!("element face {}\nproperty list uchar ushort vertex_indices\nend_header\n", model.faces.len()));
    out.rows(&model.points, |out, _, p| out.reals(4, p).ints(1, [200]));
    out.rows(&model.faces, |out, _, face| out.ints(1, [3]).cell(2, face, 0)).done()
}

fn stl(model: &Model, form: Form) -> Vec<u8> {
    let corners = |face: &Vec<u32>| face.iter().map(|&v| model.points[v as usize]).collect::<Vec<_>>();
    if form == Text {
        let mut out = Out::new(form, "solid part\n");
        out.rows(&model.faces, |out, _, face| {
            out.put("facet normal 0 0 0\nouter loop\n")
                .rows(&corners(face), |out, _, p| out.put("vertex ").reals(4, p));
            out.put("endloop\nendfacet")
        });
        return out.put("endsolid\n").done();
    }
    let mut out = Out::new(form, format!("{:80}", "solid, though binary"));
    out.ints(4, [model.faces.len() as u32]);
    out.rows(&model.faces, |out, _, face| out.put([0; 12]).reals(4, corners(face).as_flattened()).put([0; 2])).done()
}

fn mujoco(model: &Model) -> Vec<u8> {
    let points = model.points.len() as u32;
    let mut out = Out::new(Little, "");
    out.ints(4, [points, points, points, model.faces.len() as u32]).reals(4, model.points.as_flattened());
    out.rows(&model.points, |out, _, _| out.reals(4, &[0.0, 1.0, 0.0]));
    out.rows(&model.points, |out, _, _| out.reals(4, &[0.25, 0.5]));
    out.ints(4, model.faces.concat()).done()
}

fn gltf(model: &Model, is_binary: bool) -> Vec<u8> {
    let data = Out::new(Little, "").reals(4, model.points.as_flattened()).ints(4, model.faces.concat()).done();
    let (points, corners) = (model.points.len(), 3 * model.faces.len());
    let mut document = json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }],
        "nodes": [{ "children": [1] }, { "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1 }] }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": points, "type": "VEC3" },
            { "bufferView": 0, "byteOffset": 12 * points, "componentType": 5125, "count": corners, "type": "SCALAR" },
        ],
        "bufferViews": [{ "buffer": 0, "byteLength": data.len() }],
        "buffers": [{ "byteLength": data.len() }],
    });
    if !is_binary {
        document["buffers"][0]["uri"] = format!("data:;base64,{}", BASE64_STANDARD.encode(data)).into();
        return serde_json::to_vec_pretty(&document).unwrap();
    }
    let text = document.to_string();
    let text = format!("{text:0$}", text.len().next_multiple_of(4));
    let mut out = Out::new(Little, "glTF");
    out.ints(4, [2, (28 + text.len() + data.len()) as u32, text.len() as u32]).put("JSON").put(text);
    out.ints(4, [data.len() as u32]).put("BIN\0").put(data).done()
}
