// One montage: its head in 3D with names over it, and its three slices. Names go in as text only.
import { THREE } from "nicegui-scene";
import { Handling } from "./handling.js";
import { Grid, Slice } from "./slices.js";
import { Space } from "./space.js";

const vector = (values) => new THREE.Vector3(...values);

function add(parent, className, textContent = "") {
  return parent.appendChild(Object.assign(document.createElement("div"), { className, textContent }));
}

export class Pane {
  constructor(parent, texts, isEditable, { tell, orbit, point }) {
    Object.assign(this, { texts, isEditable, tell, point, state: {}, marks: [] });
    this.element = add(parent, "pane");
    const area = add(this.element, "space");
    try {
      this.space = new Space(area, () => {
        sessionStorage.femstimView = JSON.stringify(this.space.outward.toArray());
        orbit();
      });
    } catch {
      add(area, "warning", texts.no_webgl);
    }
    this.overlay = add(area, "overlay");
    this.title = add(area, "pane-title");
    this.knob = Object.assign(add(area, "knob", "⟳"), { title: texts.turn, hidden: true });
    this.handling = this.space && new Handling(this, this.knob);
    const row = add(this.element, "slices");
    this.slices = [0, 1, 2].map((axis) => new Slice(row, axis, (...click) => this.clickSlice(...click)));
    this.watcher = new ResizeObserver(() => this.draw());
    this.watcher.observe(area);
  }

  show(state) {
    const before = this.state;
    this.state = state;
    this.title.textContent = state.title;
    if (state.head !== before.head) {
      this.grid = new Grid(state.head);
      this.space?.setHead(state.head, this.grid, this.slices.map((slice) => slice.picture));
    }
    if (state.head !== before.head || state.look !== before.look || !state.scale?.equals(before.scale)) {
      this.space?.paint(state.look, state.scale);
      this.inArea = state.look?.areaVoxels && new Uint8Array(this.grid.count);
      state.look?.areaVoxels?.forEach((row) => (this.inArea[row] = 1));
    }
    if (!this.space) return;
    this.space.setSurface(state.surface, !!state.look?.skin);
    this.space.setEntries(state.look);
    this.handling.showDrag();
    this.makeMarks();
  }

  moveSlices(cursor) {
    const { head, look, scale } = this.state;
    const { l, r, a, p } = this.texts;
    const sides = head.oriented ? [[p, a], [l, r], [l, r]] : [["−y", "+y"], ["−x", "+x"], ["−x", "+x"]];
    this.slices.forEach((slice, n) => slice.draw(this.grid, cursor, look?.voxels, scale, this.inArea, sides[n]));
    this.space?.moveCuts(cursor);
    if (this.space?.cuts.visible) this.draw();
  }

  clickSlice(place, isPress) {
    this.point(place);
    if (isPress && this.isEditable && ["target", "tumour"].includes(this.state.tool)) {
      this.tell("picked", { at: this.grid.inHead(place), inward: null });
    }
  }

  follow(other) {
    if (!this.space?.middle || !other.space?.middle) return;
    if (other !== this) this.space.follow(other.space);
    this.draw();
  }

  // Once for each frame, however often it is asked for.
  draw() {
    this.drawing ??= new Promise((done) =>
      requestAnimationFrame(() => {
        this.drawing = null;
        if (this.space?.skin) {
          this.space.render();
          for (const place of this.marks) place();
        }
        done();
      }),
    );
    return this.drawing;
  }

  makeMarks() {
    const { head, look, sites, selected, tool, names } = this.state;
    const { space } = this;
    this.overlay.replaceChildren();
    this.marks = [];
    this.knob.hidden = true;
    const middle = vector(this.grid.inHead(this.grid.middle));
    for (const [name, point] of sites ? Object.entries(head.sites) : []) {
      const [mark, outward] = [add(this.overlay, "site", name), vector(point).sub(middle)];
      this.marks.push(() => this.put(mark, vector(point), space.faces(outward, 0.3)));
    }
    if (look?.area) {
      const ring = add(this.overlay, "area");
      this.marks.push(() => {
        this.put(ring, vector(look.area.center), true);
        ring.classList.toggle("far", !space.faces(vector(look.area.center).sub(middle)));
        ring.style.width = ring.style.height = `${2 * look.area.radius * space.pixelsPerMm}px`;
      });
    }
    for (const group of space.entries.children) {
      const { number, name, center, frame, reach, turns } = group.userData;
      const isSelected = this.isEditable && number === selected;
      const mark = add(this.overlay, isSelected ? "name selected" : "name", new Map(names).get(name) ?? name);
      mark.classList.toggle("above", reach < 15);
      const isSeen = () => space.faces(vector(frame[2]).transformDirection(group.matrix));
      this.marks.push(() => this.put(mark, vector(center).applyMatrix4(group.matrix), isSeen()));
      if (isSelected && turns && tool === "move") {
        const end = vector(center).addScaledVector(vector(frame[0]), reach + 4);
        this.marks.push(() => this.put(this.knob, end.clone().applyMatrix4(group.matrix), isSeen()));
      }
    }
  }

  put(mark, point, isSeen) {
    const { x, y } = this.space.onCanvas(point);
    Object.assign(mark.style, { left: `${x}px`, top: `${y}px` });
    mark.hidden = !isSeen;
  }

  dispose() {
    this.watcher.disconnect();
    this.space?.dispose();
    this.space = null;
    this.element.remove();
  }
}
