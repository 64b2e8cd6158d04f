/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM n_mbus

#if !defined(N_MBUS_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define N_MBUS_TRACE_H

#include <linux/tracepoint.h>

#include "link/framer.h"

/* clang-format off */
TRACE_EVENT(n_mbus_request,
	    TP_PROTO(u32 index, const struct n_mbus_request *request),
	    TP_ARGS(index, request),
	    TP_STRUCT__entry(__field(u32, index)
			     __field(u8, expect)
			     __dynamic_array(u8, data, request->len)),
	    TP_fast_assign(__entry->index = index;
			   __entry->expect = request->expect;
			   memcpy(__get_dynamic_array(data), request->data, request->len);),
	    TP_printk("mbus%u expect=%u data=%s", __entry->index, __entry->expect,
		      __print_hex(__get_dynamic_array(data), __get_dynamic_array_len(data)))
);

TRACE_EVENT(n_mbus_result,
	    TP_PROTO(u32 index, const struct n_mbus_result *result),
	    TP_ARGS(index, result),
	    TP_STRUCT__entry(__field(u32, index)
			     __field(u16, len)
			     __field(u8, outcome)
			     __field(u8, fault)
			     __field(u8, attempts)),
	    TP_fast_assign(__entry->index = index;
			   __entry->len = result->len;
			   __entry->outcome = result->outcome;
			   __entry->fault = result->fault;
			   __entry->attempts = result->attempts;),
	    TP_printk("mbus%u outcome=%u fault=%u attempts=%u len=%u", __entry->index,
		      __entry->outcome, __entry->fault, __entry->attempts, __entry->len)
);

TRACE_EVENT(n_mbus_line_error,
	    TP_PROTO(u32 index, const struct n_mbus_piece *piece),
	    TP_ARGS(index, piece),
	    TP_STRUCT__entry(__field(u32, index)
			     __field(u8, fault)
			     __dynamic_array(u8, data, piece->len)),
	    TP_fast_assign(__entry->index = index;
			   __entry->fault = piece->fault;
			   memcpy(__get_dynamic_array(data), piece->data, piece->len);),
	    TP_printk("mbus%u fault=%u data=%s", __entry->index, __entry->fault,
		      __print_hex(__get_dynamic_array(data), __get_dynamic_array_len(data)))
);

/* clang-format on */

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
