// Turns what a mouse or a finger does on the canvas into gestures.

/** @import { Engine } from "./engine.js" */

/** A press that moves by fewer pixels than this is a click. */
const CLICK_REACH = 5;
const PIXELS_IN_NOTCH = 100;
const RIGHT_BUTTON = 2;

/**
 * It listens on the frame, since the canvas in it is replaced with the worker.
 * @param {Engine} engine
 */
export function followPointer(engine) {
  const { frame } = engine;
  /** @type {{id: number, x: number, y: number, isClick: boolean} | undefined} Where the pointer was last told to be. */
  let press;

  /** @param {MouseEvent} event */
  const pixelOf = (event) => {
    const { left, top } = frame.getBoundingClientRect();
    return { x: (event.clientX - left) * engine.density, y: (event.clientY - top) * engine.density };
  };
  /** @param {Event} event */
  const isOnCanvas = (event) => event.target instanceof HTMLCanvasElement;

  frame.addEventListener("pointerdown", (event) => {
    if (press || !isOnCanvas(event)) {
      return;
    }
    const isForCollider = event.button === RIGHT_BUTTON;
    press = { id: event.pointerId, ...pixelOf(event), isClick: !isForCollider };
    frame.setPointerCapture(event.pointerId);
    engine.send({ kind: isForCollider ? "grabCollider" : "grab", ...pixelOf(event) });
  });

  frame.addEventListener("pointermove", (event) => {
    if (press?.id !== event.pointerId) {
      return;
    }
    const now = pixelOf(event);
    const shift = { x: now.x - press.x, y: now.y - press.y };
    if (!press.isClick || Math.hypot(shift.x, shift.y) > CLICK_REACH * engine.density) {
      press = { ...press, ...now, isClick: false };
      engine.send({ kind: "moveBy", ...shift });
    }
  });

  /** @param {PointerEvent} event */
  const lift = (event) => {
    if (press?.id === event.pointerId) {
      const isPoke = press.isClick && event.type === "pointerup";
      engine.send(isPoke ? { kind: "poke", x: press.x, y: press.y } : { kind: "release" });
      press = undefined;
    }
  };
  frame.addEventListener("pointerup", lift);
  frame.addEventListener("pointercancel", lift);

  frame.addEventListener("contextmenu", (event) => (press || isOnCanvas(event)) && event.preventDefault());
  frame.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const isInPixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL;
      engine.send({ kind: "zoom", notches: isInPixels ? -event.deltaY / PIXELS_IN_NOTCH : -Math.sign(event.deltaY) });
    },
    { passive: false },
  );
}
