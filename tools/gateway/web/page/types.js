// SPDX-License-Identifier: MIT
// What the API sends, for the type checker. Documentation/web.md describes it.

/**
 * A number that a double would change is kept as its digits.
 * @typedef {number | {digits: string}} Exact
 *
 * @typedef {object} Gateway
 * @property {string} [title]
 * @property {string} time
 * @property {string} timezone
 * @property {string[]} buses
 * @property {string[]} labels
 * @property {{bus?: string, output?: string, error: string}[]} troubles
 * @property {boolean} history
 * @property {boolean} list
 * @property {boolean} tenancies
 * @property {boolean} allow_changes
 *
 * @typedef {object} Alert
 * @property {string} alert
 * @property {string} [name]
 * @property {string} message
 * @property {string} [time]
 *
 * @typedef {object} MeterRecord
 * @property {string} key
 * @property {string} quantity
 * @property {Exact | string | null} value
 * @property {string} unit
 * @property {string} [as_of]
 * @property {{as_of: string, value: Exact | null}[]} [series]
 * @property {string[]} [sum_of]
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
 * @property {"ok" | "waiting" | "warning" | "failing" | "replaced" | "disabled"} state
 * @property {string} polled_at
 * @property {number} interval_ms
 * @property {boolean} listed
 * @property {string} [error]
 * @property {string} [other]
 * @property {string} [other_name]
 * @property {Record<string, string>} [labels]
 * @property {string} [multiply_by]
 * @property {number} [window_ms]
 * @property {number} [baud]
 * @property {number} [found_baud]
 * @property {string[]} [settings]
 * @property {number[]} [rates]
 * @property {number} [read_in_s]
 * @property {string[]} [status]
 * @property {string} [time]
 * @property {number} [age_s]
 * @property {MeterRecord} [main]
 *
 * @typedef {Identity & Polling} Meter
 *
 * @typedef {object} Finding
 * @property {"ok" | "note" | "problem"} severity
 * @property {string} diagnosis
 * @property {string} finding
 * @property {string} [advice]
 *
 * @typedef {object} Found
 * @property {number} baud
 * @property {string} [note]
 * @property {string} [name] under which it is polled already
 * @property {Record<string, string>} [entry] its row for the meter list
 * @property {string} [measures]
 * @property {string} [same_as] the row that has its ID, but looks for it elsewhere
 * @property {string} [may_be] the row that fits it, and another find too
 * @property {boolean} [disabled]
 * @property {boolean} [removed]
 * @property {boolean} [shares_address]
 * @property {boolean} [shares_id]
 * @property {boolean} [shares_secondary]
 * @property {boolean} [collides] another meter answers along with it where it is polled
 *
 * @typedef {Identity & Found} Find
 *
 * @typedef {{name: string, bus: string, measures?: string}} Missing
 *
 * @typedef {object} CheckResult
 * @property {string} result
 * @property {string} [name]
 * @property {Record<string, string>} [labels]
 * @property {MeterRecord} [main]
 * @property {number} [baud]
 * @property {string[]} [status]
 * @property {string} [note]
 * @property {string} [similar]
 *
 * @typedef {Identity & CheckResult} Checked
 *
 * @typedef {object} ListChange
 * @property {string} name
 * @property {"added" | "removed" | "changed" | "renamed"} change
 * @property {{column: string, old?: string, new?: string}[]} cells
 *
 * @typedef {{changes: ListChange[], unchanged: number, warnings: string[], version: string}} Preview
 *
 * @typedef {object} Bus
 * @property {string} name
 * @property {string} [device]
 * @property {boolean} up
 * @property {string} [error]
 * @property {number} meters
 * @property {number} failing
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
 * @property {string} [id]
 * @property {Record<string, string>} [labels]
 * @property {string | null} [tenant]
 * @property {string} [start_source]
 * @property {string} [end_source]
 */

/**
 * @template Row
 * @typedef {object} Job
 * @property {"none" | "running" | "done" | "stopped" | "failed"} state
 * @property {number} [job]
 * @property {string} [time]
 * @property {number} [age_s]
 * @property {string} [outdated]
 * @property {string} [from]
 * @property {string} [to]
 * @property {Missing[]} [missing]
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
