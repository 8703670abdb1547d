// The heads of a planning screen, side by side, with one camera, one place of the slices and one colour scale.
import { fetchBlob } from "/static/blobs.js";
import { ColourScale } from "/static/planning/colours.js";
import { Pane } from "/static/planning/pane.js";
import { isSoftware, VIEWS } from "/static/planning/space.js";

export default {
  template: `
    <div class="head-view" :data-status="status?.name" :data-tool="scene?.tool"
         :data-behind="!scene || drawn.stamp !== scene.stamp" :data-version="drawn.version">
      <div class="over-panes">
        <span class="status" :class="label?.name" role="status">{{ label?.text }}</span>
        <span class="hint">{{ scene?.hint }}</span>
      </div>
      <div ref="panes" class="panes" :data-count="scene?.panes.length"></div>
      <div v-if="scene && limits" class="under-panes">
        <div class="sliders">
          <label v-for="(name, axis) in ['sagittal', 'coronal', 'axial']">
            <span>{{ scene.texts[name] }}</span>
            <input type="range" :min="limits[axis][0]" :max="limits[axis][1]" :value="cursor[axis]"
                   :aria-label="scene.texts[name]" @input="slide(axis, $event.target)" />
            <input type="number" :min="limits[axis][0]" :max="limits[axis][1]" :value="Math.round(cursor[axis])"
                   :aria-label="scene.texts[name] + ' (mm)'" @change="slide(axis, $event.target)" />
            <span>mm</span>
          </label>
        </div>
        <div class="legend-row">
          <div class="sides">
            <button v-for="name in sides" type="button" @click="lookFrom(name)">{{ scene.texts[name] }}</button>
          </div>
          <div v-if="legend" class="legend">
            <span class="legend-label">{{ scene.scale?.label }}</span>
            <div class="legend-bar" :style="{ background: legend.gradient }">
              <span v-for="tick in legend.ticks" :style="{ left: tick.place }">{{ tick.text }}</span>
            </div>
          </div>
        </div>
      </div>
    </div>
  `,
  props: { scene: Object, status: Object },
  emits: ["selected", "moved", "turned", "picked", "cursor"],
  data: () => ({ cursor: [0, 0, 0], limits: null, legend: null, label: null, drawn: {}, sides: Object.keys(VIEWS) }),
  watch: {
    // An update that is over in a moment is not announced, which would only flicker.
    status: {
      immediate: true,
      handler(status) {
        clearTimeout(this.announcing);
        if (status?.name === "updating") this.announcing = setTimeout(() => (this.label = status), 250);
        else this.label = status;
      },
    },
    scene(scene, old) {
      if (scene?.stamp !== old?.stamp) this.show();
    },
  },
  mounted() {
    this.panes = [];
    setTimeout(isSoftware); // which starts the graphics, while the server finds the head
    this.blobs = new Map();
    this.show();
  },
  unmounted() {
    for (const pane of this.panes) pane.dispose();
  },
  methods: {
    async show() {
      const scene = this.scene && JSON.parse(JSON.stringify(this.scene));
      if (!scene) return;
      const loaded = await this.load([...scene.panes.flatMap((pane) => [pane.head, pane.look]), scene.scale?.maps]);
      if (!loaded || scene.stamp !== this.scene.stamp) return;
      const scale = scene.scale && new ColourScale(scene.scale, loaded.get(scene.scale.maps)[scene.scale.map]);
      this.legend = scale?.legend();
      this.fitPanes(scene.panes.length, scene.texts);
      scene.panes.forEach((each, index) => {
        const parts = { head: loaded.get(each.head), look: loaded.get(each.look), title: each.title, scale };
        this.panes[index].show({ ...scene, ...parts });
      });
      this.placeCursor(scene, loaded.get(scene.panes[0].look));
      for (const pane of this.panes) pane.follow(this.panes[0]);
      await Promise.all(this.panes.map((pane) => pane.draw()));
      this.drawn = { stamp: scene.stamp, version: scene.version };
    },

    // Each blob by its address, or null if one has been replaced since, and so a newer scene is on its way.
    async load(addresses) {
      const wanted = addresses.filter(Boolean);
      this.blobs = new Map(wanted.map((url) => [url, this.blobs.get(url) ?? fetchBlob(url)]));
      const found = await Promise.all(wanted.map((url) => this.blobs.get(url)));
      return found.includes(null) ? null : new Map(wanted.map((url, index) => [url, found[index]]));
    },

    fitPanes(count, texts) {
      while (this.panes.length > count) this.panes.pop().dispose();
      while (this.panes.length < count) {
        const pane = new Pane(this.$refs.panes, texts, this.panes.length === 0, {
          tell: (name, what) => this.$emit(name, what),
          orbit: () => this.panes.forEach((other) => other.follow(pane)),
          point: (cursor) => this.setCursor(cursor, true),
        });
        this.panes.push(pane);
      }
    },

    // The slices go where the server has them. If it has no place, they go to a target that is new.
    placeCursor(scene, look) {
      const grid = this.panes[0].grid;
      const place = scene.cursor ?? look?.area?.center;
      const asked = JSON.stringify([scene.panes[0].head, place]);
      this.limits = grid.limits;
      if (asked !== this.asked) this.cursor = grid.clamp(place ? grid.along(place) : grid.middle);
      this.asked = asked;
      this.setCursor([...this.cursor], false);
    },

    setCursor(cursor, byUser) {
      const grid = this.panes[0].grid;
      this.cursor = grid.clamp(cursor);
      for (const pane of this.panes) pane.moveSlices([...this.cursor]);
      if (!byUser) return;
      clearTimeout(this.telling);
      this.telling = setTimeout(() => this.$emit("cursor", grid.inHead(this.cursor)), 100);
    },

    slide(axis, input) {
      if (Number.isFinite(input.valueAsNumber)) this.setCursor(this.cursor.with(axis, input.valueAsNumber), true);
      input.value = Math.round(this.cursor[axis]);
    },

    lookFrom(side) {
      this.panes[0].space?.lookFrom(side);
    },
  },
};
