// SPDX-License-Identifier: MIT
// What the API sends, for the type checker. Documentation/web.md describes it.

/**
 * A number that a double would change is kept as its digits.
 * @typedef {number | {digits: string}} Exact
 *
 * @typedef {object} Gateway
 * @property {string} [title]
 * @property {string[]} buses
 * @property {boolean} history
 * @property {boolean} list
 * @property {boolean} allow_changes
 *
 * @typedef {object} View what each view is given
 * @property {Gateway} gateway
 * @property {AbortSignal} signal aborted when the user leaves the view
 *
 * @typedef {object} MeterRecord
 * @property {string} key
 * @property {string} quantity
 * @property {Exact | string | null} value
 * @property {string} unit
 * @property {number} storage
 * @property {string} [error]
 *
 * @typedef {object} Readout
 * @property {string} time
 * @property {MeterRecord[]} records
 * @property {string[]} [warnings]
 * @property {string} [manufacturer_data]
 *
 * @typedef {object} Identity
 * @property {string} [id]
 * @property {string} [secondary]
 * @property {string} [manufacturer]
 * @property {string} [medium]
 * @property {string} [model]
 * @property {number} [address]
 *
 * @typedef {object} Polling
 * @property {string} name
 * @property {string} bus
 * @property {"ok" | "waiting" | "warning" | "failing" | "replaced"} state
 * @property {string} polled_at
 * @property {number} interval_ms
 * @property {boolean} listed
 * @property {string} [error]
 * @property {string} [other]
 * @property {string[]} [status]
 * @property {string} [time]
 * @property {number} [age_s]
 * @property {MeterRecord} [main]
 *
 * @typedef {Identity & Polling} Meter
 *
 * @typedef {object} Finding
 * @property {"ok" | "note" | "problem"} severity
 * @property {string} finding
 * @property {string} [advice]
 *
 * @typedef {object} Found
 * @property {number} baud
 * @property {string} [note]
 * @property {string} [name] under which it is polled already
 * @property {Record<string, string>} [entry] its row for the meter list
 *
 * @typedef {Identity & Found} Find
 *
 * @typedef {object} Bus
 * @property {string} name
 * @property {string} [device]
 * @property {boolean} up
 * @property {string} [error]
 * @property {number} meters
 * @property {number} load_percent
 * @property {number} round_ms
 * @property {number} skipped
 * @property {Record<string, number>} counters
 *
 * @typedef {object} ReportRow
 * @property {string} name
 * @property {string} key
 * @property {string} unit
 * @property {string} from
 * @property {string} to
 * @property {Exact | null} start
 * @property {Exact | null} end
 * @property {string | null} start_time
 * @property {string | null} end_time
 * @property {Exact | null} consumption
 * @property {string[]} notes
 */

/**
 * @template Row
 * @typedef {object} Job
 * @property {"none" | "running" | "done" | "stopped" | "failed"} state
 * @property {boolean} [waiting]
 * @property {number} [percent]
 * @property {number} [elapsed_s]
 * @property {number} [baud]
 * @property {string} [error]
 * @property {number} [count]
 * @property {{key: string, unit: string}[]} [channels]
 * @property {Row[]} rows
 */

export {};
