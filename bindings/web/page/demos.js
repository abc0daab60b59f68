// The scenes and the methods that the page offers.

/**
 * @typedef {object} Demo
 * @property {string} name That of the built-in scene.
 * @property {string} group
 * @property {string} title
 * @property {string} about
 * @property {string[]} variants Its own method, and the baseline if one stands beside it.
 */

const PAPERS = "The five papers, each beside its baseline";

/** @type {Demo[]} */
export const DEMOS = [
  {
    name: "poke",
    group: "Start here",
    title: "A toy to poke",
    about: "The method auto takes any mesh and any load, with no training.",
    variants: ["auto"],
  },
  {
    name: "jelly-circle",
    group: PAPERS,
    title: "Learned contact corrections",
    about: "Romero et al. 2021. Eight handles move the jelly, and networks add the dent that handles alone miss.",
    variants: ["corrected", "handles"],
  },
  {
    name: "jelly-3d",
    group: PAPERS,
    title: "Contact-centric learning",
    about: "Romero et al. 2022. The dent is learned as the rod sees it, so it holds all over the jelly.",
    variants: ["contact-field", "handles"],
  },
  {
    name: "wring",
    group: PAPERS,
    title: "Neural warping",
    about: "Luo et al., NNWarp. A network bends a linear solution into a nonlinear one. Beside it is modal warping.",
    variants: ["warp", "no-network"],
  },
  {
    name: "two-contacts",
    group: PAPERS,
    title: "Subspace enrichment",
    about: "Yu and Kanai. A small basis gains local shapes where it is touched. Beside it is a basis of modes alone.",
    variants: ["enriched", "modal"],
  },
  {
    name: "adaptive-bend",
    group: PAPERS,
    title: "An adaptive basis",
    about: "The basis follows a decoder's tangent and the recent motion. Beside it the decoder has no network.",
    variants: ["adaptive", "no-network"],
  },
  {
    name: "swing",
    group: "More",
    title: "A toy that swings",
    about: "Principal components of full-order runs make a step very cheap, for motions like those runs.",
    variants: ["pca", "full"],
  },
  {
    name: "tree",
    group: "More",
    title: "A tree in gusts",
    about: "Each of 341 branches is warped on its own.",
    variants: ["warp"],
  },
  {
    name: "character",
    group: "More",
    title: "A character",
    about: "Bones follow a clip, while the flesh jiggles and a ball dents the belly.",
    variants: ["scene"],
  },
];

/** Each variant in words. */
export const LABELS = new Map([
  ["scene", "as the scene has it"],
  ["auto", "auto: any body, no training"],
  ["full", "full: every vertex, exact"],
  ["warp", "warp: slender bodies, no training"],
  ["pca", "pca: a basis from runs"],
  ["modal", "modal: a basis of vibrations"],
  ["handles", "handles: a few control points"],
  ["enriched", "enriched: a basis with dents"],
  ["corrected", "corrected: handles and networks"],
  ["contact-field", "contact-field: learned dents"],
  ["adaptive", "adaptive: a basis that follows"],
  ["no-network", "the same with no network"],
]);

/** A browser can set these up for any body. The others need a network that was trained for it. */
export const GENERAL_METHODS = ["auto", "full", "warp", "pca", "modal", "handles", "enriched"];
