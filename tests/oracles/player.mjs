// Runs in the browser: plays a .glb, and checks that it is drawn and that its motion shows.

import * as THREE from "three";
import { GLTFLoader } from "/three/examples/jsm/loaders/GLTFLoader.js";

const SIZE = 256;
const SHOTS = 6;

export async function play(url) {
  const { scene, animations, parser } = await new GLTFLoader().loadAsync(url);
  const [clip] = animations;
  const bodies = [];
  scene.traverse((object) => object.isMesh && (!clip || object.morphTargetInfluences) && bodies.push(object));
  if (bodies.length === 0) throw new Error("there is no body");
  const textured = bodies.filter((body) => body.material.map?.image).length;
  if (parser.json.textures && textured === 0) throw new Error("no texture was loaded");

  const mixer = new THREE.AnimationMixer(scene);
  if (clip) mixer.clipAction(clip).play();
  const times = Array.from({ length: SHOTS }, (_, k) => (0.999 * (clip?.duration ?? 0) * k) / (SHOTS - 1));
  const boxes = times.map((time) => {
    mixer.setTime(time);
    return bodies.reduce((box, body) => box.expandByObject(body, true), new THREE.Box3());
  });
  const { center, radius } = boxes.reduce((all, box) => all.union(box), new THREE.Box3()).getBoundingSphere(new THREE.Sphere());
  const motion = Math.max(...boxes.map((box) => box.min.distanceTo(boxes[0].min) + box.max.distanceTo(boxes[0].max)));

  // Only the bodies are drawn, so that a collider can neither hide them nor stand in for them.
  const camera = new THREE.PerspectiveCamera(40, 1, radius / 10, radius * 10);
  camera.position.set(1, 1, 2.8).multiplyScalar(radius).add(center);
  camera.lookAt(center);
  const light = new THREE.HemisphereLight(0xffffff, 0x444444, 3);
  scene.add(light);
  const renderer = new THREE.WebGLRenderer({ alpha: true });
  renderer.setSize(SIZE, SIZE);
  renderer.render(scene, camera);
  [camera, light, ...bodies].forEach((object) => object.layers.set(1));

  const pictures = times.map((time) => {
    mixer.setTime(time);
    renderer.render(scene, camera);
    const gl = renderer.getContext();
    const pixels = new Uint8Array(4 * SIZE * SIZE);
    gl.readPixels(0, 0, SIZE, SIZE, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
    if (pixels.every((value) => value === 0)) throw new Error(`nothing is drawn at ${time} s`);
    return pixels;
  });
  const changes = pictures.some((picture) => picture.some((value, k) => value !== pictures[0][k]));
  if (motion > 0.02 * radius && !changes) throw new Error("the bodies move, but the picture does not");
  return `${(clip?.duration ?? 0).toFixed(2)} s, ${changes ? "moving" : "still"}, ${textured} of ${bodies.length} meshes textured`;
}
