// One head in 3D. The world's x, y and z are its right, front and up; `body` holds what is in its own frame.
import { OrbitControls, THREE } from "nicegui-scene";
import { ACROSS, UPWARD } from "./slices.js";

export const VIEWS = { left: [-1, 0, 0], front: [0, 1, 0], top: [0, -0.001, 1], back: [0, -1, 0], right: [1, 0, 0] };
const FIRST_VIEW = [-0.72, 0.32, 0.62];
const SKIN = [222, 205, 180];
const ELECTRODES = { 1: 0xd55e00, 0: 0x777777, "-1": 0x0072b2 }; // by the current's sign (Okabe and Ito's colours)
const DISTANCE = 2000;
const NEARER = { polygonOffset: true, polygonOffsetFactor: -1, polygonOffsetUnits: -4 }; // a rim, than its inside

let drawsInSoftware;

THREE.ColorManagement.enabled = false; // so that a colour on the head is the scale's own

export class Space {
  constructor(parent, onOrbit) {
    this.renderer = new THREE.WebGLRenderer({ antialias: devicePixelRatio < 1.5 && !isSoftware() });
    this.renderer.outputColorSpace = THREE.LinearSRGBColorSpace;
    this.renderer.setClearColor(0xffffff);
    this.canvas = parent.appendChild(this.renderer.domElement);
    this.camera = new THREE.OrthographicCamera();
    Object.assign(this.camera, { near: DISTANCE / 2, far: 1.5 * DISTANCE }).up.set(0, 0, 1);
    const lamp = new THREE.DirectionalLight(0xffffff, 0.55 * Math.PI);
    lamp.position.set(0.15, 0.25, 1);
    this.camera.add(lamp, lamp.target);
    [this.body, this.entries, this.cuts] = [new THREE.Group(), new THREE.Group(), new THREE.Group()];
    this.body.matrixAutoUpdate = false;
    this.scene = new THREE.Scene().add(this.camera, new THREE.AmbientLight(0xffffff, 0.5 * Math.PI));
    this.scene.add(this.body.add(this.entries), this.cuts);
    [this.pads, this.rims] = [materialsBySign(0.55), materialsBySign(0)];
    this.controls = new OrbitControls(this.camera, this.canvas);
    Object.assign(this.controls, { minZoom: 0.5, maxZoom: 8 }).addEventListener("change", onOrbit);
  }

  setHead(head, grid, pictures) {
    for (const old of [this.skin, this.cortex, ...this.cuts.children]) old && remove(old, true);
    this.skin = surface(head.skinPoints, head.skinCorners);
    this.cortex = surface(head.cortexPoints, head.cortexCorners);
    this.body.add(this.skin, this.cortex);
    this.body.matrix.set(...head.axes.flatMap((row) => [...row, 0]), 0, 0, 0, 1);
    this.body.updateMatrixWorld(true);
    pictures.forEach((picture, axis) => this.cuts.add(cutPlane(grid, axis, picture)));
    this.half = 0.5 * Math.max(...grid.limits.map(([low, high]) => high - low));
    const middle = new THREE.Vector3(...grid.limits.map(([low, high]) => (low + high) / 2));
    if (!this.middle || this.middle.distanceTo(middle) > 10) {
      this.middle = middle;
      this.lookAlong(JSON.parse(sessionStorage.femstimView ?? "null") ?? FIRST_VIEW);
    }
  }

  paint(look, scale) {
    fill(this.cortex, look?.cortex, scale, [205, 205, 205]);
    fill(this.skin, look?.skin, scale, SKIN);
  }

  // `kind` is "cortex", "slices" or "skin". An electrode's inside is drawn first, so that what is coloured covers it.
  setSurface(kind, isSkinColoured) {
    this.cortex.visible = kind === "cortex";
    this.cuts.visible = kind === "slices";
    const isSolid = kind === "skin";
    if (this.skin.material.transparent === isSolid) this.skin.material.needsUpdate = true;
    Object.assign(this.skin.material, { transparent: !isSolid, opacity: isSolid ? 1 : 0.2, depthWrite: isSolid });
    for (const material of Object.values(this.pads)) material.depthWrite = isSolid && !isSkinColoured;
  }

  setEntries(look) {
    for (const old of [...this.entries.children]) remove(old, false);
    (look?.entries ?? []).forEach((entry, number) => {
      const group = Object.assign(new THREE.Group(), { userData: { number, ...entry }, matrixAutoUpdate: false });
      entry.signs.forEach((sign, n) => {
        group.add(triangles(look[`inside-${number}-${n}`], this.pads[sign], -1));
        group.add(triangles(look[`rim-${number}-${n}`], this.rims[sign], 0));
      });
      for (const [point, sign] of entry.points) {
        group.add(new THREE.Mesh(new THREE.SphereGeometry(this.half / 28, 12, 8).translate(...point), this.rims[sign]));
      }
      this.entries.add(group);
    });
    this.body.updateMatrixWorld(true);
  }

  moveCuts(cursor) {
    this.cuts.children.forEach((plane, axis) => {
      plane.position.setComponent(axis, cursor[axis]);
      plane.material.map.needsUpdate = true;
    });
  }

  lookFrom(side) {
    this.lookAlong(VIEWS[side]);
  }

  lookAlong(outward) {
    this.controls.target.copy(this.middle);
    this.camera.zoom = 1;
    this.camera.position.set(...outward).setLength(DISTANCE).add(this.middle);
    this.controls.update();
    this.controls.dispatchEvent({ type: "change" });
  }

  get outward() {
    return this.camera.position.clone().sub(this.controls.target).normalize();
  }

  // Heads that differ in their frames are each seen about their own middle.
  follow(other) {
    const shift = this.middle.clone().sub(other.middle);
    this.controls.target.copy(other.controls.target).add(shift);
    this.camera.position.copy(other.camera.position).add(shift);
    this.camera.quaternion.copy(other.camera.quaternion);
    this.camera.zoom = other.camera.zoom;
  }

  render() {
    const { clientWidth: width, clientHeight: height } = this.canvas.parentElement;
    if (this.size !== `${width} ${height}`) {
      this.size = `${width} ${height}`;
      this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
      this.renderer.setSize(width, height, false);
    }
    const perPixel = (2 * this.half) / Math.max(Math.min(width, height), 1);
    const [right, top] = [(perPixel * width) / 2, (perPixel * height) / 2];
    Object.assign(this.camera, { left: -right, right, top, bottom: -top }).updateProjectionMatrix();
    this.pixelsPerMm = this.camera.zoom / perPixel;
    this.renderer.render(this.scene, this.camera);
  }

  // Where a point of the head's frame is on the canvas, in CSS pixels.
  onCanvas(point) {
    const { x, y } = this.body.localToWorld(point.clone()).project(this.camera);
    return new THREE.Vector2(((1 + x) / 2) * this.canvas.clientWidth, ((1 - y) / 2) * this.canvas.clientHeight);
  }

  faces(direction, least = 0) {
    return direction.clone().transformDirection(this.body.matrixWorld).dot(this.outward) > least;
  }

  // What lies under a place of the canvas, nearest first, with points in the head's frame.
  hits(place, objects) {
    const caster = new THREE.Raycaster();
    const [x, y] = [place.x / this.canvas.clientWidth, place.y / this.canvas.clientHeight];
    caster.setFromCamera(new THREE.Vector2(2 * x - 1, 1 - 2 * y), this.camera);
    return caster.intersectObjects(objects).map((hit) => ({ ...hit, point: this.body.worldToLocal(hit.point) }));
  }

  dispose() {
    this.controls.dispose();
    this.renderer.dispose();
    this.renderer.forceContextLoss();
  }
}

// Without a graphics card, smooth edges would take most of each frame.
export function isSoftware() {
  return (drawsInSoftware ??= askTheBrowser());
}

function askTheBrowser() {
  const context = document.createElement("canvas").getContext("webgl2");
  const about = context?.getExtension("WEBGL_debug_renderer_info");
  const name = about ? context.getParameter(about.UNMASKED_RENDERER_WEBGL) : "";
  context?.getExtension("WEBGL_lose_context")?.loseContext();
  return /swiftshader|llvmpipe|software|basic render/i.test(name);
}

function surface(points, corners) {
  const geometry = new THREE.BufferGeometry().setIndex(new THREE.BufferAttribute(corners, 1));
  geometry.setAttribute("position", new THREE.BufferAttribute(points, 3));
  geometry.setAttribute("color", new THREE.BufferAttribute(new Uint8Array(points.length), 3, true));
  geometry.computeVertexNormals();
  return new THREE.Mesh(geometry, new THREE.MeshLambertMaterial({ vertexColors: true }));
}

function fill(mesh, values, scale, plain) {
  const colours = mesh.geometry.getAttribute("color");
  if (!values && mesh.userData.isPlain) return;
  for (let point = 0; point < colours.count; point++) {
    if (values) scale.paint(values[point], colours.array, 3 * point);
    else colours.array.set(plain, 3 * point);
  }
  mesh.userData.isPlain = !values;
  colours.needsUpdate = true;
}

function triangles(corners, material, renderOrder) {
  const geometry = new THREE.BufferGeometry().setAttribute("position", new THREE.BufferAttribute(corners, 3));
  return Object.assign(new THREE.Mesh(geometry, material), { renderOrder });
}

// `paleness` is the share of white in their colours.
function materialsBySign(paleness) {
  const made = Object.entries(ELECTRODES).map(([sign, own]) => {
    const color = new THREE.Color(own).lerp(new THREE.Color(0xffffff), paleness);
    return [sign, new THREE.MeshBasicMaterial({ color, side: THREE.DoubleSide, ...(paleness ? {} : NEARER) })];
  });
  return Object.fromEntries(made);
}

function cutPlane(grid, axis, picture) {
  const [across, upward] = [ACROSS[axis], UPWARD[axis]];
  const unit = (n) => new THREE.Vector3().setComponent(n, 1);
  const geometry = new THREE.PlaneGeometry(grid.shape[across] * grid.step, grid.shape[upward] * grid.step);
  geometry.applyMatrix4(new THREE.Matrix4().makeBasis(unit(across), unit(upward), unit(axis)));
  const map = Object.assign(new THREE.CanvasTexture(picture), { generateMipmaps: false, minFilter: THREE.LinearFilter });
  const plane = new THREE.Mesh(geometry, new THREE.MeshBasicMaterial({ map, alphaTest: 0.5, side: THREE.DoubleSide }));
  plane.position.set(...grid.limits.map(([low, high]) => (low + high) / 2));
  return plane;
}

function remove(object, withMaterials) {
  object.removeFromParent();
  object.traverse((part) => {
    part.geometry?.dispose();
    if (withMaterials) [part.material?.map, part.material].forEach((each) => each?.dispose());
  });
}
