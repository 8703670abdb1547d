// Turns a trace into pixels, one column at a time.

// The least and the greatest value that a trace passes in each column of pixels.
export function columnsOf(values, paired, first, step, width) {
  const least = new Float32Array(width).fill(Infinity);
  const greatest = new Float32Array(width).fill(-Infinity);
  const stride = paired ? 2 : 1;
  const pass = (column, low, high) => {
    if (column < 0 || column >= width) return;
    if (low < least[column]) least[column] = low;
    if (high > greatest[column]) greatest[column] = high;
  };
  let before = 0;
  for (let at = 0, index = 0; at < values.length; at += stride, index++) {
    const x = first + index * step;
    const middle = (values[at] + values[at + stride - 1]) / 2;
    pass(Math.floor(x), values[at], values[at + stride - 1]);
    // Where the line from the value before crosses from one column into the next, both have it.
    const last = index ? Math.min(Math.floor(x), width) : -1;
    for (let edge = Math.max(Math.floor(x - step) + 1, 0); edge <= last; edge++) {
      const value = middle + ((before - middle) * (x - edge)) / step;
      pass(edge - 1, value, value);
      pass(edge, value, value);
    }
    before = middle;
  }
  return { least, greatest };
}

// Only a column's two ends are blended, so that one sample's spike is as dark as any trace.
export function fillColumns({ data, width, height }, { least, greatest }, middle, scale, thickness, colour) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  for (let column = 0; column < width; column++) {
    const top = Math.max(middle - greatest[column] * scale - thickness / 2, 0);
    const bottom = Math.min(middle - least[column] * scale + thickness / 2, height);
    if (!(top < bottom)) continue;
    for (let y = Math.floor(top); y < bottom; y++) {
      const at = 4 * (y * width + column);
      if (y >= top && y + 1 <= bottom) {
        data[at] = red;
        data[at + 1] = green;
        data[at + 2] = blue;
      } else {
        const share = Math.min(y + 1, bottom) - Math.max(y, top);
        data[at] += (red - data[at]) * share;
        data[at + 1] += (green - data[at + 1]) * share;
        data[at + 2] += (blue - data[at + 2]) * share;
      }
    }
  }
}
