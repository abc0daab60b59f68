//! Formats that users bring and that are not read, each with a way to convert it.

/// A format's mark is looked for within so many bytes of the start.
const HEAD: usize = 1024;

const BY_BLENDER: &str = "import it into Blender and export glTF (.glb)";
const BY_ASSIMP: &str = "convert it with `assimp export IN OUT.glb`, or import it into Blender and export glTF";
const BY_GMSH: &str = "mesh it with `gmsh -3 IN -o OUT.msh`, or export STL from your CAD program";
const BY_EXPORT: &str = "export STL from the program that made it";
const BY_MESHIO: &str = "convert it with `meshio convert IN OUT.vtu`";

struct Foreign {
    name: &'static str,
    extensions: &'static [&'static str],
    /// What its files may begin with.
    beginnings: &'static [&'static [u8]],
    remedy: &'static str,
}

const FOREIGN: [Foreign; 12] = [
    Foreign { name: "Collada", extensions: &["dae", "zae"], beginnings: &[b"<COLLADA"], remedy: BY_ASSIMP },
    Foreign { name: "FBX", extensions: &["fbx"], beginnings: &[b"Kaydara FBX", b"; FBX"], remedy: BY_ASSIMP },
    Foreign { name: "X3D or VRML", extensions: &["x3d", "wrl"], beginnings: &[b"<X3D", b"#VRML"], remedy: BY_ASSIMP },
    Foreign { name: "3MF or 3DS", extensions: &["3mf", "3ds"], beginnings: &[], remedy: BY_ASSIMP },
    Foreign {
        name: "USD",
        extensions: &["usd", "usda", "usdc", "usdz"],
        beginnings: &[b"#usda", b"PXR-USDC"],
        remedy: BY_BLENDER,
    },
    Foreign {
        name: "Blender",
        extensions: &["blend"],
        beginnings: &[b"BLENDER"],
        remedy: "export glTF (.glb) from it",
    },
    Foreign { name: "STEP", extensions: &["step", "stp"], beginnings: &[b"ISO-10303-21"], remedy: BY_GMSH },
    Foreign { name: "IGES or BREP", extensions: &["iges", "igs", "brep"], beginnings: &[], remedy: BY_GMSH },
    Foreign {
        name: "native CAD",
        extensions: &["sldprt", "ipt", "f3d", "fcstd", "catpart", "3dm", "x_t"],
        beginnings: &[],
        remedy: BY_EXPORT,
    },
    Foreign { name: "XDMF", extensions: &["xdmf", "xmf"], beginnings: &[b"<Xdmf"], remedy: BY_MESHIO },
    Foreign { name: "Exodus or MED", extensions: &["exo", "e", "med"], beginnings: &[], remedy: BY_MESHIO },
    Foreign { name: "Nastran", extensions: &["bdf", "nas"], beginnings: &[], remedy: BY_MESHIO },
];

impl Foreign {
    fn refusal(&self) -> String {
        format!("this is a file in the {} format, which is not read; {}", self.name, self.remedy)
    }
}

/// Why a file with these `bytes` is refused, if it begins as a foreign one does.
pub(super) fn by_content(bytes: &[u8]) -> Option<String> {
    // The root of an XML file may follow a declaration and comments.
    let head = bytes[..bytes.len().min(HEAD)].trim_ascii_start();
    let is_tag = |&start: &usize| head.starts_with(b"<") && head[start] == b'<';
    let mut starts = [0].into_iter().chain((0..head.len()).filter(is_tag));
    let begun_at = |start: usize| {
        FOREIGN.iter().find(|format| format.beginnings.iter().any(|beginning| head[start..].starts_with(beginning)))
    };
    starts.find_map(begun_at).map(Foreign::refusal)
}

/// The same for a file whose content has told nothing.
pub(super) fn by_extension(extension: &str) -> Option<String> {
    FOREIGN.iter().find(|format| format.extensions.contains(&extension)).map(Foreign::refusal)
}
