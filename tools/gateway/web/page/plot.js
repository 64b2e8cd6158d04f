// SPDX-License-Identifier: MIT
// Lines over time and bars, by Chart.js, which is loaded with the first plot.

import { el, fill, note } from "./dom.js";
import { amount, grouped, plotted, unitText } from "./format.js";

/** @import { Exact } from "./types.js" */

const HOUR_MS = 3600000;
const TICK_HOURS = [1, 2, 3, 6, 12, 24, 48, 96, 168, 336, 720, 1440, 2880, 8760];
const dark = matchMedia("(prefers-color-scheme: dark)");

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

async function library() {
	const path = "./chart.min.js";

	await import(path).catch(() => {
		throw new Error("plots need Chart.js on the gateway: install the package libjs-chart.js");
	});
	return Reflect.get(globalThis, "Chart");
}

/**
 * An axis of time with ticks at round hours or days.
 * @param {number} min
 * @param {number} max
 */
function timeAxis(min, max) {
	const hours = TICK_HOURS.find((step) => (max - min) / HOUR_MS / step <= 8) ?? 87600;
	/** @type {{value: number}[]} */
	const ticks = [];
	const tick = new Date(min);

	for (tick.setHours(0, 0, 0, 0); tick.getTime() <= max; tick.setHours(tick.getHours() + hours))
		if (tick.getTime() >= min)
			ticks.push({ value: tick.getTime() });
	return {
		type: "linear", min, max,
		afterBuildTicks: (/** @type {{ticks: object[]}} */ axis) => {
			axis.ticks = ticks.length > 1 ? ticks : [{ value: min }, { value: max }];
		},
		ticks: {
			maxRotation: 0,
			callback: (/** @type {number} */ ms) => new Date(ms).toLocaleString([],
				hours < 24 && new Date(ms).getHours() ? { timeStyle: "short" } :
					{ day: "numeric", month: "short", year: hours < 720 ? undefined : "2-digit" }),
		},
	};
}

/** A place for one plot at a time. */
export class Plot {
	element = el("div");
	/** @type {{destroy(): void} | undefined} */
	#chart;
	/** @type {(() => Promise<void>) | undefined} */
	#redraw;

	/** @param {AbortSignal} signal */
	constructor(signal) {
		signal.addEventListener("abort", () => this.#chart?.destroy());
		dark.addEventListener("change", () => this.#redraw?.(), { signal });
	}

	/** @param {string} text why there is nothing to see */
	say(text) {
		this.#chart?.destroy();
		this.#redraw = undefined;
		fill(this.element, text && note("", text));
	}

	/**
	 * @param {string} title
	 * @param {string} unit
	 * @param {[ms: number, value: Exact | null][]} points oldest first
	 */
	line(title, unit, points) {
		const gaps = points.slice(1).map(([ms], i) => ms - points[i][0]).sort((a, b) => a - b);
		const margin = points.length > 1 ? 0 : HOUR_MS;
		const data = points.map(([x, value]) => ({ x, y: value === null ? null : plotted(value, unit) }));
		// No line is drawn through a time without readings; a lone reading there needs its dot.
		const spanGaps = 10 * (gaps[gaps.length >> 1] ?? 0);
		const pointRadius = points.map(([ms], i) => points.length < 60 ||
			[i - 1, i + 1].every((near) => !points[near] || Math.abs(points[near][0] - ms) > spanGaps) ? 3 : 0);

		return this.#draw("line", title, unit, { data, spanGaps, pointRadius, borderWidth: 2 },
			timeAxis(points[0][0] - margin, points[points.length - 1][0] + margin),
			points.map(([ms, value]) => ({ label: new Date(ms).toLocaleString(), value, notes: [] })));
	}

	/**
	 * @param {string} title
	 * @param {string} unit
	 * @param {{label: string, value: Exact | null, notes: string[]}[]} bars
	 */
	bars(title, unit, bars) {
		const data = bars.map(({ label, value }) => ({ x: label, y: value === null ? null : plotted(value, unit) }));
		const backgroundColor = (/** @type {{dataIndex: number}} */ { dataIndex }) =>
			colour(bars[dataIndex]?.notes.length ? "edge" : "accent");

		return this.#draw("bar", title, unit, { data, backgroundColor, maxBarThickness: 56, borderRadius: 2 },
			{ ticks: { maxRotation: 0, autoSkipPadding: 16 }, grid: { display: false } }, bars);
	}

	/**
	 * @param {string} type
	 * @param {string} title
	 * @param {string} unit
	 * @param {object} dataset
	 * @param {object} x the axis
	 * @param {{label: string, value: Exact | null, notes: string[]}[]} items what each point says
	 */
	async #draw(type, title, unit, dataset, x, items) {
		const Chart = await library();
		const canvas = el("canvas", { role: "img", "aria-label": `${title}: a plot of ${items.length} values` });
		const itemOf = (/** @type {{dataIndex: number}} */ point) => items[point.dataIndex];

		this.say("");
		this.#redraw = () => this.#draw(type, title, unit, dataset, x, items);
		this.element.append(el("div", { class: "plot" }, canvas));
		Chart.defaults.color = colour("muted");
		Chart.defaults.borderColor = colour("line");
		Chart.defaults.font.family = "system-ui, sans-serif";
		this.#chart = new Chart(canvas, {
			type,
			data: { datasets: [{ borderColor: colour("accent"), backgroundColor: colour("accent"), ...dataset }] },
			options: {
				animation: false,
				maintainAspectRatio: false,
				interaction: { mode: "nearest", axis: "x", intersect: false },
				scales: {
					x,
					y: {
						title: { display: Boolean(unit), text: unitText(unit) },
						ticks: { callback: (/** @type {number} */ value) => grouped(String(Number(value.toPrecision(14)))) },
					},
				},
				plugins: {
					legend: { display: false },
					tooltip: {
						displayColors: false,
						callbacks: {
							title: (/** @type {{dataIndex: number}[]} */ [point]) => itemOf(point).label,
							label: (/** @type {{dataIndex: number}} */ point) => {
								const { value, notes } = itemOf(point);

								return [value === null ? "no value" : amount(value, unit), ...notes];
							},
						},
					},
				},
			},
		});
	}
}
