# SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note

name: n_mbus
protocol: genetlink-legacy
uapi-header: linux/n_mbus.h
c-family-name: n-mbus-genl-name
c-version-name: n-mbus-genl-version
version: 1
kernel-policy: per-op

doc: Settings, counters and traffic of the buses of the wired M-Bus master.

definitions:
  -
    type: const
    name: frame-max
    value: 261
  -
    type: const
    name: data-size
    value: 264
  -
    type: const
    name: window-max-us
    value: 10000000
  -
    type: const
    name: latency-max-us
    value: 5000000
  -
    type: const
    name: wakeup-max-us
    value: 10000000
  -
    type: const
    name: attempts-max
    value: 10
  -
    type: enum
    name: traffic
    doc: What a traffic message carries.
    entries: [sent, heard, echo]
  -
    type: enum
    name: fault
    doc: The first thing that was wrong with what was heard.
    entries: [none, parity, framing, break, overrun, noise, length, checksum,
              stop, truncated, kind, address, extra]

attribute-sets:
  -
    name: bus
    name-prefix: n-mbus-a-
    enum-name: n-mbus-attr
    attributes:
      -
        name: pad
        type: pad
      -
        name: index
        type: u32
        doc: The N of /dev/mbusN.
      -
        name: baud
        type: u32
        doc: 300, doubled up to seven times.
        checks:
          min: 300
          max: 38400
      -
        name: window-us
        type: u32
        doc: The latest start of an answer; 0 for the standard's.
        checks:
          max: window-max-us
      -
        name: latency-us
        type: u32
        doc: How long the port may sit on a byte, the fixed part.
        checks:
          max: latency-max-us
      -
        name: latency-chars
        type: u32
        doc: The same, the part in character times.
        checks:
          max: frame-max
      -
        name: attempts
        type: u32
        doc: How often a request is sent at most.
        checks:
          min: 1
          max: attempts-max
      -
        name: wakeup-us
        type: u32
        doc: The length of the preamble; 0 for none.
        checks:
          max: wakeup-max-us
      -
        name: wakeup-pause-us
        type: u32
        doc: The pause after it; 0 for 200 bit times.
        checks:
          max: wakeup-max-us
      -
        name: wakeup-byte
        type: u32
        doc: What the preamble repeats.
        checks:
          max: 255
      -
        name: tty-name
        type: string
      -
        name: tty-dev
        type: u32
        doc: The tty's device number, as stat() encodes it.
      -
        name: clients
        type: u32
        doc: Open files.
      -
        name: late-us
        type: u32
        doc: The window that would have caught the last late answer.
      -
        name: counters
        type: nest
        nested-attributes: counter
      -
        name: sequence
        type: u32
        doc: Counts a bus's traffic messages.
      -
        name: traffic
        type: u32
        enum: traffic
      -
        name: fault
        type: u32
        enum: fault
      -
        name: first-byte-ns
        type: u64
        doc: When the first byte was complete, in CLOCK_MONOTONIC.
      -
        name: last-byte-ns
        type: u64
        doc: When the last byte was complete; of a bus, when it last received one.
      -
        name: data
        type: binary
        checks:
          max-len: data-size
      -
        name: burst
        type: u32
        doc: How many bytes the port hands over at one time.
      -
        name: fifo
        type: flag
        doc: That number is the port's limit.
  -
    name: counter
    name-prefix: n-mbus-counter-
    enum-name: n-mbus-counter
    attributes:
      -
        name: pad
        type: pad
        value: 0
      -
        name: requests
        type: u64
      -
        name: retries
        type: u64
      -
        name: acks
        type: u64
      -
        name: telegrams
        type: u64
      -
        name: silence
        type: u64
      -
        name: garbled
        type: u64
      -
        name: parity
        type: u64
      -
        name: framing
        type: u64
      -
        name: break
        type: u64
      -
        name: overrun
        type: u64
      -
        name: checksum
        type: u64
      -
        name: length
        type: u64
      -
        name: truncation
        type: u64
      -
        name: noise
        type: u64
      -
        name: echo
        type: u64
      -
        name: late
        type: u64
      -
        name: busy
        type: u64
      -
        name: stalls
        type: u64

operations:
  name-prefix: n-mbus-cmd-
  enum-name: n-mbus-command
  list:
    -
      name: get
      doc: The port, settings and counters of one bus, or of all.
      attribute-set: bus
      do:
        request:
          attributes:
            - index
        reply: &state
          attributes:
            - index
            - baud
            - window-us
            - latency-us
            - latency-chars
            - attempts
            - wakeup-us
            - wakeup-pause-us
            - wakeup-byte
            - tty-name
            - tty-dev
            - clients
            - late-us
            - counters
            - last-byte-ns
            - burst
            - fifo
      dump:
        reply: *state
    -
      name: set
      doc: Changes all the settings that are given, or none.
      attribute-set: bus
      flags: [admin-perm]
      do:
        request:
          attributes:
            - index
            - baud
            - window-us
            - latency-us
            - latency-chars
            - attempts
            - wakeup-us
            - wakeup-pause-us
            - wakeup-byte
    -
      name: attached
      doc: A bus appeared.
      notify: get
      mcgrp: buses
    -
      name: detached
      doc: A bus went away.
      notify: get
      mcgrp: buses
    -
      name: traffic
      doc: A request, an echo, a frame or a run of bad bytes.
      attribute-set: bus
      mcgrp: monitor
      event:
        attributes:
          - index
          - sequence
          - traffic
          - fault
          - baud
          - first-byte-ns
          - last-byte-ns
          - data

mcast-groups:
  list:
    -
      name: buses
    -
      # Joining needs CAP_NET_ADMIN.
      name: monitor
