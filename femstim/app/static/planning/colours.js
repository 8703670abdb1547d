// Values to colours, through a table of 256.

const NO_VALUE = 205;

export class ColourScale {
  constructor({ low, high }, table) {
    Object.assign(this, { low, high, table });
  }

  equals(other) {
    return other?.low === this.low && other.high === this.high && other.table === this.table;
  }

  // Writes red, green and blue at `place`.
  paint(value, colours, place) {
    if (Number.isNaN(value)) return colours.fill(NO_VALUE, place, place + 3);
    const row = 3 * Math.max(0, Math.min(255, Math.floor((256 * (value - this.low)) / (this.high - this.low))));
    colours[place] = this.table[row];
    colours[place + 1] = this.table[row + 1];
    colours[place + 2] = this.table[row + 2];
  }

  legend() {
    const stops = Array.from({ length: 18 }, (_, n) => `rgb(${this.table.slice(45 * n, 45 * n + 3).join(",")})`);
    const span = this.high - this.low;
    const decade = 10 ** Math.floor(Math.log10(span / 6));
    const step = decade * [1, 2, 5, 10].find((factor) => span / (decade * factor) <= 6.01);
    const ticks = [];
    for (let n = Math.ceil(this.low / step - 1e-6); n * step <= this.high + 1e-6 * step; n++) {
      ticks.push({ place: `${(100 * (n * step - this.low)) / span}%`, text: `${+(n * step).toPrecision(6)}` });
    }
    return { gradient: `linear-gradient(to right, ${stops.join(",")})`, ticks };
  }
}
