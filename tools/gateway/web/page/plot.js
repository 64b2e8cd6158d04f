// SPDX-License-Identifier: MIT
// Lines over time and bars, by Chart.js, which is loaded with the first plot.

import { el } from "./dom.js";
import { amount, grouped, plotted, unitText } from "./format.js";
import { note } from "./parts.js";
import { redraw } from "./store.js";
import { HOUR_MS, minuteText, secondText } from "./time.js";

/** @import { Child } from "./dom.js" */
/** @import { Exact } from "./types.js" */
/** @typedef {{label: string, value: Exact | null, notes: string[]}} Item what a point or a bar says */
/** @typedef {{type: string, datasets: object[], scales: object, items: Item[], labels?: string[]}} Content */

const TICK_HOURS = [1, 2, 3, 6, 12, 24, 48, 96, 168, 336, 720, 1440, 2880, 4392, 8760];
const TICK_PIXELS = 90;
const RETRY_MS = 5000;
const dark = matchMedia("(prefers-color-scheme: dark)");

/** @type {Map<Element, {chart: {destroy(): void}, from: unknown[]}>} each canvas's chart, and what it was made from */
const charts = new Map();
const library = { tries: 0, triedAt: -Infinity, failed: false };

dark.addEventListener("change", redraw);

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** @returns {any} Chart.js, once it is there */
function chartJs() {
	const Chart = Reflect.get(globalThis, "Chart");

	if (!Chart && performance.now() > library.triedAt + RETRY_MS) {
		library.triedAt = performance.now();
		// A browser never tries a failed address again, and the gateway may just have been restarting.
		import(`./chart.min.js?try=${++library.tries}`).catch(() => library.failed = true).finally(redraw);
	}
	return Chart;
}

/** Frees the charts that have left the page. */
export function dropOldPlots() {
	for (const [canvas, { chart }] of charts) {
		if (canvas.isConnected)
			continue;
		chart.destroy();
		charts.delete(canvas);
	}
}

/** @type {(unit: string, content: Content) => object} */
function settings(unit, { type, datasets, scales, items, labels }) {
	/** @param {{dataIndex: number}} point */
	const lines = ({ dataIndex }) => {
		const { value, notes } = items[dataIndex];

		return [value === null ? "unknown" : amount(value, unit), ...notes];
	};
	const y = {
		title: { display: Boolean(unit), text: unitText(unit) },
		ticks: { callback: (/** @type {number} */ value) => grouped(String(Number(value.toPrecision(14)))) },
	};
	const tooltip = {
		displayColors: false,
		filter: (/** @type {unknown} */ _, /** @type {number} */ index) => !index,
		callbacks: { title: (/** @type {{dataIndex: number}[]} */ [point]) => point && items[point.dataIndex].label,
			label: lines },
	};

	return {
		type,
		data: { labels, datasets },
		options: {
			animation: false,
			maintainAspectRatio: false,
			interaction: { mode: "index", intersect: false },
			scales: { y, ...scales },
			plugins: { legend: { display: false }, tooltip },
		},
	};
}

/**
 * @param {string} title
 * @param {string} unit
 * @param {object} source the plot is made anew only when this is another object
 * @param {() => Content} content
 * @returns {Child}
 */
function plot(title, unit, source, content) {
	const Chart = chartJs();
	const from = [title, source, dark.matches];
	const drawn = (/** @type {HTMLCanvasElement} */ canvas) => queueMicrotask(() => {
		const old = charts.get(canvas);

		if (!canvas.isConnected || old?.from.every((part, i) => part === from[i]))
			return;
		old?.chart.destroy();
		Object.assign(Chart.defaults, { color: colour("muted"), borderColor: colour("line") });
		Chart.defaults.font.family = "system-ui, sans-serif";
		charts.set(canvas, { chart: new Chart(canvas, settings(unit, content())), from });
	});

	if (!Chart && library.failed)
		return note("bad", "Plots need Chart.js on the gateway: install the package libjs-chart.js.");
	return el("div", { class: "plot" }, Chart && el("canvas", { "role": "img", "aria-label": `A plot: ${title}`, drawn }));
}

/** @type {(min: number, max: number, zone: string) => object} with ticks at round hours or days, as many as there is room for */
function timeAxis(min, max, zone) {
	// A time as the zone's clocks show it, counted as if that were UTC.
	const onClock = (/** @type {number} */ ms) => Date.parse(`${secondText(ms, zone).replace(" ", "T")}Z`);
	const offset = (/** @type {number} */ ms) => onClock(ms) - ms;
	let hours = 0;

	/** @param {{ticks: object[], chart: {width: number}}} axis */
	function afterBuildTicks(axis) {
		const most = Math.max(2, axis.chart.width / TICK_PIXELS - 1);
		const ticks = [];

		hours = TICK_HOURS.find((step) => (max - min) / HOUR_MS / step <= most) ?? 87600;
		const round = Math.min(hours, 24) * HOUR_MS;

		for (let clock = Math.ceil(onClock(min) / round) * round; clock <= onClock(max); clock += hours * HOUR_MS)
			ticks.push({ value: clock - offset(clock - offset(clock)) });
		axis.ticks = ticks.length ? ticks : [{ value: min }];
	}

	const callback = (/** @type {number} */ ms) => new Date(ms).toLocaleString([], {
		timeZone: zone,
		...hours < 24 && onClock(ms) % (24 * HOUR_MS) ? { timeStyle: "short" } :
			{ day: "numeric", month: "short", year: hours < 720 ? undefined : "2-digit" },
	});

	return { type: "linear", min, max, afterBuildTicks, ticks: { maxRotation: 0, autoSkipPadding: 8, callback } };
}

/**
 * @param {string} title
 * @param {string} unit
 * @param {string} zone
 * @param {object} source
 * @param {() => [ms: number, value: Exact | null][]} pointsOf at least one, oldest first
 */
export const linePlot = (title, unit, zone, source, pointsOf) => plot(title, unit, source, () => {
	const points = pointsOf();
	// Over two points, since a step's minimum and maximum may lie close together.
	const gaps = points.slice(2).map(([ms], i) => ms - points[i][0]).sort((a, b) => a - b);
	const margin = points.length > 1 ? 0 : HOUR_MS;
	const data = points.map(([x, value]) => ({ x, y: value === null ? null : plotted(value, unit) }));
	// No line is drawn through a time without readings; a lone reading there needs its dot.
	const spanGaps = 5 * (gaps[gaps.length >> 1] ?? Infinity);
	const pointRadius = points.map(([ms], i) => points.length < 60 ||
		[i - 1, i + 1].every((near) => !points[near] || Math.abs(points[near][0] - ms) > spanGaps) ? 3 : 0);

	return {
		type: "line",
		datasets: [{ data, spanGaps, pointRadius, borderWidth: 2, borderJoinStyle: "round", borderColor: colour("accent"),
			backgroundColor: colour("accent") }],
		scales: { x: timeAxis(points[0][0] - margin, points[points.length - 1][0] + margin, zone) },
		items: points.map(([ms, value]) => ({ label: minuteText(ms, zone), value, notes: [] })),
	};
});

/** Grey stripes, as in the legend. */
function stripes() {
	const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
	const pen = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));

	pen.strokeStyle = colour("edge");
	pen.moveTo(0, 8);
	pen.lineTo(8, 0);
	pen.stroke();
	return pen.createPattern(tile, "repeat");
}

/**
 * A sure amount is a solid bar, even if it is 0; one with a note is hollow; and an unknown one is striped to the top.
 * @param {string} title
 * @param {string} unit
 * @param {object} source
 * @param {Item[]} items
 */
export const barPlot = (title, unit, source, items) => plot(title, unit, source, () => ({
	type: "bar",
	labels: items.map(({ label }) => label),
	datasets: [{
		data: items.map(({ label, value }) => ({ x: label, y: value === null ? null : plotted(value, unit) })),
		backgroundColor: items.map(({ value, notes }) => notes.length || value === null ? "transparent" : colour("accent")),
		borderColor: colour("accent"), borderWidth: items.map(({ value, notes }) => value !== null && notes.length ? 1.5 : 0),
		borderSkipped: false,
		minBarLength: 4, grouped: false, maxBarThickness: 56,
	}, {
		data: items.map(({ value }) => Number(value === null)),
		backgroundColor: stripes(), yAxisID: "unknown", grouped: false, maxBarThickness: 56,
	}],
	scales: {
		x: { ticks: { maxRotation: 0, autoSkipPadding: 16 }, grid: { display: false } },
		unknown: { axis: "y", display: false, min: 0, max: 1 },
	},
	items,
}));

export const barLegend = () => el("p", { class: "legend muted" }, el("span", { class: "sure" }, "Measured"),
	el("span", { class: "doubtful" }, "In doubt, or not over yet"), el("span", { class: "unknown" }, "Unknown"));
