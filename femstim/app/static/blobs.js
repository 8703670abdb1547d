// Reads what blobs.py writes.

const TYPES = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

// The blob's values and arrays as one object, or null where a newer one has replaced it.
export async function fetchBlob(url) {
  const response = await fetch(url);
  if (response.status === 204) return null;
  const bytes = await response.arrayBuffer();
  const length = new DataView(bytes).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 8, length)));
  const found = { ...header.values };
  for (const [name, [type, offset, size]] of Object.entries(header.arrays)) {
    found[name] = new TYPES[type](bytes, 8 + length + offset, size);
  }
  return found;
}
