// Rows of traces that scroll and zoom. Names reach the page only as text, never as markup.

import { fetchBlob } from "/static/blobs.js";
import { AXIS, HEADROOM, draw } from "/static/signals.js";

const SETTLE_MS = 400; // after the user's last move, until the server's view counts again
const SPARE_ROWS = 4;

export default {
  template: `
    <div class="traces">
      <div class="traces-head">
        <span v-for="column in columns" class="traces-tick">{{ column.title }}</span>
        <span class="heading">{{ title }}<template v-if="rows.length > 1"> ({{ rows.length }})</template></span>
        <label v-for="layer in layers.length > 1 ? layers : []" class="traces-key">
          <input type="checkbox" :checked="!hidden[layer.name]" :style="{ accentColor: layer.colour }"
                 :aria-label="showing + ': ' + layer.name" @change="hidden[layer.name] = !$event.target.checked">
          <i :style="{ background: layer.colour }"></i>{{ layer.name }}
        </label>
        <span class="grow"></span>
        <span class="hint">{{ aside }}</span>
      </div>
      <div class="traces-body">
        <canvas ref="canvas"></canvas>
        <div ref="rows" class="traces-rows" tabindex="0" role="group" :aria-label="title"
             @scroll="redraw" @wheel="wheel" @keydown="key"
             @pointerdown="grab" @pointermove="drag" @pointerup="release" @pointercancel="release">
          <div v-for="row in rows" class="traces-row" :style="{ height: rowHeight + 'px', width: left + 'px' }">
            <label v-for="column in columns" class="traces-tick">
              <input type="checkbox" :aria-label="column.title + ': ' + row.name"
                     :checked="column.ticked.includes(row.number)"
                     @change="$emit('tick', column.name, row.number, $event.target.checked)" @click="leave">
            </label>
            <div class="traces-name" :title="row.name + ' ' + (row.note ?? '')">
              <div>{{ row.name }}</div><div v-if="row.note" class="hint">{{ row.note }}</div>
            </div>
          </div>
        </div>
      </div>
    </div>`,
  props: {
    title: String,
    aside: String,
    showing: String, // what the boxes of the legend do
    url: String,
    rows: Array,
    layers: Array,
    columns: Array, // of boxes to tick
    view: Array, // its start and its length, in seconds
    limits: Array,
    shortest: Number,
    gain: Number,
    sameScale: Boolean,
    left: Number,
    right: Number,
    leastHeight: Number,
  },
  emits: ["move", "rows", "tick"],
  data: () => ({ height: 0, hidden: {} }),
  computed: {
    rowHeight() {
      return Math.max(this.leastHeight, Math.floor((this.height - HEADROOM) / Math.max(this.rows.length, 1)));
    },
  },
  watch: {
    url() {
      this.load();
    },
  },
  mounted() {
    this.observer = new ResizeObserver(() => {
      this.height = this.$refs.rows?.clientHeight ?? 0;
      this.redraw();
    });
    this.observer.observe(this.$refs.rows);
    this.load();
  },
  updated() {
    this.redraw();
  },
  unmounted() {
    this.observer.disconnect();
    clearTimeout(this.settling);
  },
  methods: {
    async load() {
      const url = this.url;
      const blob = url ? await fetchBlob(url) : null;
      if (url !== this.url || (url && !blob)) return;
      this.blob = blob;
      this.redraw();
    },
    redraw() {
      this.frame ??= requestAnimationFrame(() => {
        this.frame = null;
        const { canvas, rows } = this.$refs;
        if (!canvas) return;
        const blob = this.blob?.deviations.length === this.rows.length ? this.blob : null;
        const [start, seconds] = this.own ?? this.view;
        const removed = this.columns.find((column) => column.name === "remove")?.ticked ?? [];
        const { layers, gain, sameScale, left, right, rowHeight } = this;
        const view = {
          ...{ layers, gain, sameScale, left, right, rowHeight, start, seconds },
          width: rows.clientWidth,
          height: rows.clientHeight + AXIS,
          top: rows.scrollTop,
          hidden: layers.map((layer) => layers.length > 1 && this.hidden[layer.name]),
          struck: this.rows.map((row) => removed.includes(row.number)),
        };
        const described = JSON.stringify(view);
        if (blob === this.last?.blob && described === this.last.described) return;
        this.last = { blob, described };
        this.$el.dataset.layers = draw(canvas, blob, view);
        this.$el.dataset.drawn = blob?.asked.join(" ") ?? "";
        if (blob) this.askForRows(view);
      });
    },
    // Those in sight, and a few on each side.
    askForRows({ top, height, rowHeight }) {
      const first = Math.max(SPARE_ROWS * (Math.floor(top / rowHeight / SPARE_ROWS) - 1), 0);
      const stop = SPARE_ROWS * (Math.ceil((top + height) / rowHeight / SPARE_ROWS) + 1);
      if (`${[first, stop]}` !== this.askedRows) this.$emit("rows", first, stop);
      this.askedRows = `${[first, stop]}`;
    },
    move(start, seconds) {
      const [first, last] = this.limits;
      this.own = [Math.max(Math.min(start, last - seconds), first), seconds];
      this.$emit("move", ...this.own);
      clearTimeout(this.settling);
      this.settling = setTimeout(() => {
        this.own = null;
        this.redraw();
      }, SETTLE_MS);
      this.redraw();
    },
    shift(share) {
      const [start, seconds] = this.own ?? this.view;
      this.move(start + share * seconds, seconds);
    },
    zoom(factor, about) {
      const [start, seconds] = this.own ?? this.view;
      const wanted = Math.min(Math.max(seconds * factor, this.shortest), this.limits[1] - this.limits[0]);
      this.move(start + about * (seconds - wanted), wanted);
    },
    // Ctrl+Z is left to an input that has the focus. One that was ticked by key keeps it.
    leave(event) {
      if (event.detail) this.$refs.rows.focus({ preventScroll: true });
    },
    // Where the pointer is, from 0 at the start of the traces to 1 at their end.
    share(event) {
      const rows = this.$refs.rows;
      const x = event.clientX - rows.getBoundingClientRect().left;
      return (x - this.left) / (rows.clientWidth - this.left - this.right);
    },
    wheel(event) {
      const pixels = event.deltaMode ? 30 : 1;
      if (event.ctrlKey || event.metaKey) {
        this.zoom(Math.exp((pixels * event.deltaY) / 300), Math.min(Math.max(this.share(event), 0), 1));
      } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
        this.shift((pixels * (event.deltaX || event.deltaY)) / 600);
      } else return;
      event.preventDefault();
    },
    key(event) {
      const shift = { ArrowLeft: -0.25, ArrowRight: 0.25 }[event.key];
      const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(shift || factor)) return;
      if (shift) this.shift(shift);
      else this.zoom(factor, 0.5);
      event.preventDefault();
    },
    grab(event) {
      const share = this.share(event);
      if (event.button !== 0 || share < 0 || share > 1) return;
      this.grabbed = { share, view: this.own ?? this.view };
      this.$refs.rows.setPointerCapture(event.pointerId);
    },
    drag(event) {
      if (!this.grabbed) return;
      const [start, seconds] = this.grabbed.view;
      this.move(start + (this.grabbed.share - this.share(event)) * seconds, seconds);
    },
    release() {
      this.grabbed = null;
    },
  },
};
