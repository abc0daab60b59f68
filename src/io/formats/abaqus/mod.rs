//! Abaqus and CalculiX `.inp`: flat or in parts and instances, with sets, surfaces and materials.

mod data;
mod keyword;
mod part;

use std::collections::{BTreeSet, HashMap};
use std::mem::take;
use std::path::Path;

use glam::DAffine3;

use self::data::Data;
use self::keyword::{Keyword, element_type, is_shell};
use self::part::{Kind, Part};
use super::contents::Contents;
use super::cursor::Cursor;
use super::deck;
use super::limits::ItemBudget;
use crate::Result;
use crate::mesh::FileMaterial;

#[derive(Default)]
struct Reader {
    model: Part,
    /// The part or instance that is being defined, with its name.
    open: Option<(String, Part)>,
    parts: Vec<(String, Part)>,
    has_instances: bool,
    /// Whether its triangles and quadrilaterals are shells or membranes, and no continuum in a plane.
    has_shells: bool,
    /// Those that were given twice, at different places.
    moved_nodes: Vec<i64>,
    /// Where the open instance goes.
    placement: DAffine3,
    /// The frame of the coordinates that follow.
    system: Option<DAffine3>,
    /// Young's modulus with Poisson's ratio, and the density, by name in capitals.
    materials: HashMap<String, (Option<[f64; 2]>, Option<f64>)>,
    material: String,
    /// The number and the nodes so far of an element that goes on in the next line.
    unfinished: Option<(i64, Vec<u32>)>,
    notes: BTreeSet<String>,
    budget: ItemBudget,
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Contents> {
    let (mut reader, mut data) = (Reader::default(), Data::Ignored);
    let mut begun = String::new();
    deck::walk(path, bytes, &mut |line| {
        reader.budget.allow_for(line.rest().len());
        if line.rest().starts_with(b"**") {
            return Ok(None);
        }
        // A keyword line that ends in a comma goes on, if the next line looks like parameters.
        let is_keyword = line.rest().starts_with(b"*");
        if !begun.is_empty() && (is_keyword || !line.rest()[0].is_ascii_alphabetic()) {
            reader.end_data(take(&mut data), &line)?;
            data = reader.keyword(&Keyword::new(&take(&mut begun), &line)?, &line)?;
        }
        if !is_keyword && begun.is_empty() {
            return reader.data(&mut data, line).map(|()| None);
        }
        begun += &line.rest_text();
        if begun.ends_with(',') {
            return Ok(None);
        }
        let keyword = Keyword::new(&take(&mut begun), &line)?;
        if keyword.name == "INCLUDE" {
            return Ok(Some(keyword.need("INPUT", &line)?.to_owned()));
        }
        reader.end_data(take(&mut data), &line)?;
        data = reader.keyword(&keyword, &line)?;
        Ok(keyword.get("INPUT").filter(|_| !matches!(data, Data::Ignored)).map(str::to_owned))
    })?;
    let end = Cursor::new(bytes).at_end();
    reader.end_data(data, &end)?;
    reader.finish(&end)
}

impl Reader {
    fn scope(&mut self) -> &mut Part {
        self.open.as_mut().map_or(&mut self.model, |open| &mut open.1)
    }

    fn note(&mut self, warning: String) {
        self.notes.insert(warning);
    }

    fn spend(&mut self, items: usize, line: &Cursor) -> Result<()> {
        self.budget.spend(items).map_err(|error| line.error(error))
    }

    /// Acts on a keyword, and says what its data lines hold.
    fn keyword(&mut self, keyword: &Keyword, line: &Cursor) -> Result<Data> {
        if let Some((id, _)) = self.unfinished {
            return Err(line.error(format!("element {id} has too few nodes")));
        }
        let owned = |key: &str| keyword.get(key).map(str::to_owned);
        let need = |key: &str| keyword.need(key, line).map(str::to_owned);
        Ok(match keyword.name.as_str() {
            "NODE" if keyword.is("SYSTEM", "SPHERICAL") => {
                return Err(line.error("spherical coordinates are not supported"));
            }
            "NODE" => Data::Nodes { set: owned("NSET"), is_cylindrical: keyword.is("SYSTEM", "CYLINDRICAL") },
            "ELEMENT" => {
                let name = need("TYPE")?;
                let kind = element_type(&name);
                if kind.is_none() {
                    self.note(format!("passed over the elements of type {name:?}"));
                }
                self.has_shells |= is_shell(&name);
                // The set exists even if all its elements are passed over.
                keyword.get("ELSET").inspect(|set| _ = self.scope().set(Kind::Element, set));
                Data::Elements { set: owned("ELSET"), kind }
            }
            "NSET" if keyword.get("ELSET").is_some() => {
                let mut whole_elements = Data::NodesOfElements(need("NSET")?);
                self.data(&mut whole_elements, Cursor::new(need("ELSET")?.as_bytes()))?;
                whole_elements
            }
            key @ ("NSET" | "ELSET") => {
                let (kind, name) = (if key == "NSET" { Kind::Node } else { Kind::Element }, need(key)?);
                self.scope().set(kind, &name);
                Data::Set { kind, name, instance: owned("INSTANCE"), is_range: keyword.get("GENERATE").is_some() }
            }
            "SURFACE" if keyword.get("COMBINE").is_some() || keyword.get("CROP").is_some() => {
                self.note(format!("passed over the surface {:?}, which is made from others", need("NAME")?));
                Data::Ignored
            }
            "SURFACE" if keyword.is_default("TYPE", "ELEMENT") => {
                Data::Surface { kind: Kind::Element, name: need("NAME")?, unlabelled: Vec::new() }
            }
            "SURFACE" if keyword.is("TYPE", "NODE") => {
                Data::Surface { kind: Kind::Node, name: need("NAME")?, unlabelled: Vec::new() }
            }
            "SYSTEM" => {
                self.system = None;
                Data::System(Vec::new())
            }
            "PART" | "INSTANCE" | "ENDPART" | "ENDINSTANCE" => self.change_scope(keyword, line)?,
            "SOLIDSECTION" => {
                let section = keyword.get("MATERIAL").map(|material| Ok((need("ELSET")?, material.to_owned())));
                self.scope().sections.extend(section.transpose()?);
                Data::Ignored
            }
            "MATERIAL" => {
                self.material = need("NAME")?.to_uppercase();
                Data::Ignored
            }
            "ELASTIC" if keyword.is_default("TYPE", "ISOTROPIC") => Data::Elastic,
            "HYPERELASTIC" if keyword.get("TESTDATAINPUT").is_some() => Data::Ignored,
            "HYPERELASTIC" if keyword.get("NEOHOOKE").is_some() => Data::Hyperelastic { constants: 1 },
            "HYPERELASTIC" if keyword.get("MOONEY-RIVLIN").is_some() => Data::Hyperelastic { constants: 2 },
            "DENSITY" => Data::Density,
            name @ ("NGEN" | "NFILL" | "NCOPY" | "NMAP" | "ELGEN" | "ELCOPY") => {
                return Err(line.error(format!("*{name} is not supported; save the mesh with every node and element")));
            }
            _ => Data::Ignored,
        })
    }

    fn change_scope(&mut self, keyword: &Keyword, line: &Cursor) -> Result<Data> {
        self.system = None;
        match (keyword.name.as_str(), self.open.take()) {
            ("PART", None) => self.open = Some((keyword.need("NAME", line)?.to_owned(), Part::default())),
            ("INSTANCE", None) => {
                let name = keyword.need("PART", line)?;
                let part = self.parts.iter().position(|part| part.0.eq_ignore_ascii_case(name));
                let part = part.ok_or_else(|| line.error(format!("there is no part {name:?}")))?;
                self.spend(self.parts[part].1.size() + part, line)?;
                self.open = Some((keyword.need("NAME", line)?.to_owned(), self.parts[part].1.clone()));
                (self.placement, self.has_instances) = (DAffine3::IDENTITY, true);
                return Ok(Data::Placement);
            }
            ("ENDPART", Some(part)) => self.parts.push(part),
            ("ENDINSTANCE", Some((name, part))) => self.model.add_instance(&name, part, self.placement),
            (_, Some((name, _))) => return Err(line.error(format!("{name:?} has no *End Part or *End Instance"))),
            (_, None) => return Err(line.error("this ends a part or instance that was not begun")),
        }
        Ok(Data::Ignored)
    }

    fn finish(mut self, end: &Cursor) -> Result<Contents> {
        if let Some((id, _)) = self.unfinished {
            return Err(end.expected(&format!("more nodes of element {id}"), None));
        }
        if let Some((name, _)) = self.open {
            return Err(end.expected(&format!("the *End Part or *End Instance of {name:?}"), None));
        }
        if let Some(first) = self.moved_nodes.first() {
            let count = self.moved_nodes.len();
            self.note(format!(
                "nodes that are defined twice, of which the later place holds: {count}, as node {first}"
            ));
        }
        // Meshers write parts without an assembly.
        for (name, part) in take(&mut self.parts).into_iter().filter(|_| !self.has_instances) {
            self.model.add_instance(&name, part, DAffine3::IDENTITY);
        }
        for (set, name) in take(&mut self.model.sections) {
            match (self.model.spelling(&set), self.materials.get(&name.to_uppercase())) {
                (Some(set), Some(&(Some([young, poisson]), density))) => {
                    let material = FileMaterial { region: Some(set.to_owned()), young, poisson, density };
                    self.model.contents.materials.push(material);
                }
                (None, _) => self.note(format!("passed over the section of {set:?}, which is no element set")),
                _ => self.note(format!("passed over material {name:?}, which has no isotropic elastic constants")),
            }
        }
        Ok(Contents { warnings: self.notes.into_iter().collect(), ..self.model.into_contents() })
    }
}
