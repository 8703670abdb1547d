// A head's voxels, and three plane cuts through them. Places are in mm along the head's right, front and up.

const COLOURED = 4;
const GREYS = [255, 205, 150, 235, 205]; // outside, soft tissue, bone, fluid, and brain with no field
// The axis that runs across each picture. Its left is the head's left, or in the first, its back.
export const ACROSS = [1, 0, 0];
export const UPWARD = [2, 2, 1];

export class Grid {
  constructor(head) {
    Object.assign(this, { axes: head.axes, first: head.first, step: head.step, shape: head.shape });
    this.kinds = head.voxels;
    this.strides = [head.shape[1] * head.shape[2], head.shape[2], 1];
    this.limits = head.first.map((low, axis) => [low, low + head.step * (head.shape[axis] - 1)]);
    this.rows = new Int32Array(head.voxels.length); // each coloured voxel's place among the values
    let [count, sum] = [0, 0];
    for (let voxel = 0; voxel < head.voxels.length; voxel++) {
      this.rows[voxel] = head.voxels[voxel] === COLOURED ? count++ : -1;
      if (head.voxels[voxel] === COLOURED) sum += voxel % head.shape[2];
    }
    this.count = count;
    this.middle = this.limits.map(([low, high]) => (low + high) / 2);
    this.middle[2] = head.first[2] + (head.step * sum) / count;
  }

  along(point) {
    return this.axes.map((axis) => axis[0] * point[0] + axis[1] * point[1] + axis[2] * point[2]);
  }

  inHead(place) {
    return [0, 1, 2].map((n) => this.axes.reduce((sum, axis, k) => sum + axis[n] * place[k], 0));
  }

  clamp(place) {
    return place.map((value, axis) => Math.min(Math.max(value, this.limits[axis][0]), this.limits[axis][1]));
  }

  index(place, axis) {
    return Math.round((this.clamp(place)[axis] - this.first[axis]) / this.step);
  }
}

export class Slice {
  // `click` gets a place, and whether the button was just pressed.
  constructor(parent, axis, click) {
    this.axis = axis;
    this.picture = document.createElement("canvas"); // one pixel for each voxel, which the 3D view shows too
    this.canvas = parent.appendChild(document.createElement("canvas"));
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      click(this.placeOf(event), true);
    };
    this.canvas.onpointermove = (event) => event.buttons === 1 && click(this.placeOf(event), false);
  }

  placeOf(event) {
    const box = this.canvas.getBoundingClientRect();
    const [across, upward, { first, step, shape }] = [ACROSS[this.axis], UPWARD[this.axis], this.grid];
    const place = [...this.cursor];
    place[across] = first[across] + step * (((event.clientX - box.left) / box.width) * shape[across] - 0.5);
    place[upward] = first[upward] + step * (((box.bottom - event.clientY) / box.height) * shape[upward] - 0.5);
    return place;
  }

  // `inArea` marks the target among the coloured voxels, and `sides` names the picture's left and right.
  draw(grid, cursor, values, scale, inArea, sides) {
    Object.assign(this, { grid, cursor });
    const [across, upward] = [ACROSS[this.axis], UPWARD[this.axis]];
    const [width, height] = [grid.shape[across], grid.shape[upward]];
    const start = grid.index(cursor, this.axis) * grid.strides[this.axis];
    const image = new ImageData(width, height);
    const marked = new Uint8Array(width * height);
    for (let pixel = 0; pixel < width * height; pixel++) {
      const [x, y] = [pixel % width, Math.floor(pixel / width)];
      const voxel = start + x * grid.strides[across] + (height - 1 - y) * grid.strides[upward];
      const row = grid.rows[voxel];
      if (row >= 0 && values) scale.paint(values[row], image.data, 4 * pixel);
      else image.data.fill(GREYS[grid.kinds[voxel]], 4 * pixel, 4 * pixel + 3);
      image.data[4 * pixel + 3] = grid.kinds[voxel] ? 255 : 0;
      marked[pixel] = row >= 0 && inArea ? inArea[row] : 0;
    }
    Object.assign(this.picture, { width, height });
    this.picture.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);

    const zoom = 3;
    Object.assign(this.canvas, { width: zoom * width, height: zoom * height });
    const pen = this.canvas.getContext("2d", { willReadFrequently: true });
    pen.scale(zoom, zoom);
    pen.drawImage(this.picture, 0, 0);
    crosshair(pen, grid.index(cursor, across) + 0.5, height - grid.index(cursor, upward) - 0.5, width, height);
    outline(pen, marked, width);
    Object.assign(pen, { font: "9px sans-serif", fillStyle: "#556070", textBaseline: "top" });
    pen.fillText(sides[0], 1, 1);
    pen.textAlign = "right";
    pen.fillText(sides[1], width - 1, 1);
  }
}

function crosshair(pen, x, y, width, height) {
  Object.assign(pen, { strokeStyle: "#ffffff90", lineWidth: 0.5 });
  pen.stroke(new Path2D(`M0 ${y}H${x - 3}m6 0H${width}M${x} 0V${y - 3}m0 6V${height}`));
}

function outline(pen, marked, width) {
  const path = new Path2D();
  for (let pixel = 0; pixel < marked.length - width; pixel++) {
    const [x, y] = [pixel % width, Math.floor(pixel / width)];
    if (marked[pixel] !== marked[pixel + 1]) path.rect(x + 1, y, 0.01, 1);
    if (marked[pixel] !== marked[pixel + width]) path.rect(x, y + 1, 1, 0.01);
  }
  for (const [strokeStyle, lineWidth] of [["#000", 1.2], ["#fff", 0.6]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).stroke(path);
  }
}
