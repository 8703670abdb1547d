// The electrode to scale, in mm. An edge follows the pointer here, and the server hears of it on release.
const MARGIN = 1.3; // the view's half-height over the electrode's radius
const REACH = 9; // how near an edge the pointer must be, in pixels

// The largest of 1, 2 and 5 times a power of ten that does not exceed the length.
function roundBelow(length) {
  const power = 10 ** Math.floor(Math.log10(length));
  return power * [5, 2, 1].find((factor) => factor * power <= length * 1.0001);
}

export default {
  template: `
    <div class="ring-drawing">
      <svg :viewBox="[-width / 2, -height / 2, width, height].join(' ')" role="img" :aria-label="label"
           :class="{ near: active !== null }" @pointerdown="grab" @pointermove="move" @pointerup="release"
           @pointercancel="drop" @pointerleave="near = null">
        <circle class="metal" :r="radii[0] * scale" />
        <circle v-for="[inner, outer] in rings" class="ring" :r="(inner + outer) / 2 * scale"
                :stroke-width="(outer - inner) * scale" />
        <circle v-for="(radius, index) in radii" class="edge" :class="{ active: index === active }"
                :r="radius * scale" />
        <g v-for="(radius, index) in radii" :transform="'translate(' + radius * scale + ')'"
           :class="{ active: index === active }">
          <circle class="handle" r="5.5" />
          <text v-if="index === active" class="reading" y="-14">{{ +radius.toPrecision(4) }} mm</text>
        </g>
        <g class="ruler" :transform="'translate(0 ' + (height / 2 - 26) + ')'">
          <line :x2="ticks.at(-1) * scale" />
          <g v-for="tick in ticks" :transform="'translate(' + tick * scale + ')'">
            <line y2="5" />
            <text y="18">{{ tick }}</text>
          </g>
          <text :x="ticks.at(-1) * scale + 28" y="18">mm</text>
        </g>
      </svg>
    </div>`,
  props: { edges: Array, largest: Number, label: String },
  emits: ["moved"],
  data() {
    return { radii: [...this.edges], extent: this.edges.at(-1) * MARGIN, width: 1, height: 1, near: null, held: null };
  },
  computed: {
    scale() {
      return Math.min(this.width, this.height) / 2 / this.extent;
    },
    step() {
      return roundBelow(this.extent / 100);
    },
    active() {
      return this.held ? this.held.index : this.near;
    },
    rings() {
      return this.radii.flatMap((radius, index) => (index % 2 ? [[radius, this.radii[index + 1]]] : []));
    },
    ticks() {
      const spacing = roundBelow(this.extent / 3.2);
      const count = Math.floor(this.extent / spacing) + 1;
      return Array.from({ length: count }, (_, index) => +(index * spacing).toPrecision(6));
    },
  },
  watch: {
    edges(edges, before) {
      if (String(edges) !== String(before)) this.reset();
    },
  },
  mounted() {
    this.observer = new ResizeObserver(([entry]) => {
      this.width = entry.contentRect.width || 1;
      this.height = entry.contentRect.height || 1;
    });
    this.observer.observe(this.$el);
  },
  unmounted() {
    this.observer.disconnect();
  },
  methods: {
    // To the server's radii. The scale stays while the electrode suits the view, so that a change can be seen.
    reset() {
      this.radii = [...this.edges];
      this.held = this.near = null;
      const room = this.extent / this.radii.at(-1);
      if (room < 1.15 || room > 1.7) this.extent = this.radii.at(-1) * MARGIN;
    },
    radiusAt(event) {
      const box = this.$el.getBoundingClientRect();
      const [x, y] = [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
      return Math.hypot(x, y) / this.scale;
    },
    nearest(event) {
      const distances = this.radii.map((radius) => Math.abs(radius - this.radiusAt(event)) * this.scale);
      const least = Math.min(...distances);
      return least <= REACH ? distances.indexOf(least) : null;
    },
    grab(event) {
      const index = this.nearest(event);
      if (index === null || event.button !== 0) return;
      this.held = { index, start: this.radii[index], from: this.radiusAt(event) };
      event.currentTarget.setPointerCapture(event.pointerId);
    },
    move(event) {
      if (!this.held) {
        this.near = this.nearest(event);
        return;
      }
      const { index, start, from } = this.held;
      const shift = this.radiusAt(event) - from;
      // It stops one step short of its neighbours, so a drag makes no overlap.
      const low = Math.min((this.radii[index - 1] ?? 0) + this.step, start);
      const high = Math.max(index + 1 < this.radii.length ? this.radii[index + 1] - this.step : this.largest, start);
      const snapped = Math.abs(shift) < this.step / 2 ? start : Math.round((start + shift) / this.step) * this.step;
      this.radii[index] = +Math.min(Math.max(snapped, low), high).toPrecision(6);
    },
    release() {
      if (!this.held) return;
      const { index, start } = this.held;
      this.held = null;
      if (this.radii[index] !== start) this.$emit("moved", { index, radius: this.radii[index] });
    },
    drop() {
      if (this.held) this.reset();
    },
  },
};
