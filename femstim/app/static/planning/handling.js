// What the mouse does to a head: dragging and turning electrodes, and picking places.
import { THREE } from "nicegui-scene";

const CLICK_PIXELS = 4;
const SNAP_MM = 5; // to a site, while sites are shown

const vector = (values) => new THREE.Vector3(...values);

export class Handling {
  // It listens on the canvas's parent, and so hears of a press before the camera's controls do.
  constructor(pane, knob) {
    Object.assign(this, { pane, knob, space: pane.space, drag: null });
    const area = this.space.canvas.parentElement;
    area.addEventListener("pointerdown", (event) => this.press(event), { capture: true });
    area.addEventListener("pointermove", (event) => this.move(event));
    area.addEventListener("pointerup", (event) => this.release(event));
    area.addEventListener("pointercancel", () => this.putBack());
  }

  placeOf(event) {
    const box = this.space.canvas.getBoundingClientRect();
    return new THREE.Vector2(event.clientX - box.left, event.clientY - box.top);
  }

  // The electrode under a place, or whose centre is near it, if it is on the side that faces us.
  entryAt(place) {
    const facing = this.space.entries.children.filter((each) => this.space.faces(vector(each.userData.frame[2])));
    const near = (each) =>
      this.space.onCanvas(vector(each.userData.center)).distanceTo(place) <
      Math.max(12, 0.5 * each.userData.reach * this.space.pixelsPerMm);
    return this.space.hits(place, facing)[0]?.object.parent ?? facing.find(near);
  }

  press(event) {
    this.pressed = event.button === 0 ? this.placeOf(event) : null;
    if (!this.pressed || !this.pane.isEditable || this.pane.state.tool !== "move") return;
    const isTurn = event.target === this.knob;
    const group = isTurn ? this.space.entries.children[this.pane.state.selected] : this.entryAt(this.pressed);
    if (!group) return;
    event.stopPropagation();
    event.currentTarget.setPointerCapture(event.pointerId);
    const offset = this.space.onCanvas(vector(group.userData.center)).sub(this.pressed);
    this.drag = { ...group.userData, isTurn, offset, found: null };
  }

  move(event) {
    const place = this.placeOf(event);
    if (this.drag) {
      if (this.drag.found === null && place.distanceTo(this.pressed) < CLICK_PIXELS) return;
      this.drag.isTurn ? this.turnTo(place) : this.slideTo(place.add(this.drag.offset));
      this.showDrag();
      this.pane.draw();
    } else if (!event.buttons && this.pane.isEditable) {
      this.space.canvas.classList.toggle("grabs", this.pane.state.tool === "move" && !!this.entryAt(place));
    }
  }

  // A new field may arrive, with new electrodes, while one is being dragged.
  showDrag() {
    const group = this.drag?.matrix && this.space.entries.children[this.drag.number];
    group?.matrix.copy(this.drag.matrix);
    this.space.body.updateMatrixWorld(true);
  }

  slideTo(place) {
    const [hit] = this.space.hits(place, [this.space.skin]);
    if (!hit) return;
    const turn = new THREE.Quaternion().setFromUnitVectors(vector(this.drag.frame[2]), hit.normal.normalize());
    this.drag.matrix = about(vector(this.drag.center), turn, hit.point);
    this.drag.found = { at: this.snapped(hit.point) };
  }

  turnTo(place) {
    const center = vector(this.drag.center);
    const [first, second, outward] = this.drag.frame.map(vector);
    const origin = this.space.onCanvas(center);
    const [a, b] = [first, second].map((way) => this.space.onCanvas(way.add(center)).sub(origin));
    const to = place.sub(origin);
    const angle = Math.atan2(a.cross(to) / a.cross(b), to.cross(b) / a.cross(b));
    this.drag.matrix = about(center, new THREE.Quaternion().setFromAxisAngle(outward, angle), center);
    this.drag.found = { degrees: THREE.MathUtils.radToDeg(angle) };
  }

  snapped(point) {
    const sites = this.pane.state.sites ? Object.entries(this.pane.state.head.sites) : [];
    return sites.find(([, site]) => vector(site).distanceTo(point) < SNAP_MM)?.[0] ?? point.toArray();
  }

  release(event) {
    const [drag, place, pressed] = [this.drag, this.placeOf(event), this.pressed];
    this.drag = this.pressed = null;
    if (drag?.found) this.pane.tell(drag.isTurn ? "turned" : "moved", { entry: drag.number, ...drag.found });
    else if (drag) this.pane.tell("selected", drag.number);
    else if (pressed && place.distanceTo(pressed) < CLICK_PIXELS) this.click(place);
  }

  putBack() {
    this.drag = this.pressed = null;
    this.space.setEntries(this.pane.state.look);
    this.pane.draw();
  }

  click(place) {
    const { space, pane } = this;
    const tool = pane.isEditable ? pane.state.tool : "move";
    const inside = space.cuts.visible ? space.cuts.children : [space.cortex];
    const [hit] = space.hits(place, tool === "add" ? [space.skin] : inside);
    if (!hit) return;
    if (tool === "add") return pane.tell("picked", { at: this.snapped(hit.point), inward: null });
    const middle = vector(pane.grid.inHead(pane.grid.middle));
    const inward = hit.object === space.cortex ? middle.sub(hit.point).normalize().toArray() : null;
    if (tool !== "move") pane.tell("picked", { at: hit.point.toArray(), inward });
    pane.point(pane.grid.along(hit.point.toArray()));
  }
}

// Turns about one point, and carries that to another.
function about(from, turn, to) {
  const matrix = new THREE.Matrix4().compose(to, turn, new THREE.Vector3(1, 1, 1));
  return matrix.multiply(new THREE.Matrix4().makeTranslation(-from.x, -from.y, -from.z));
}
