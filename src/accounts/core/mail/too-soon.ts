import type { ActionContext, Reply } from '../definition/action.js';
import { spokenWait } from '../texts/durations.js';

/** Changes the reply to a request for a mail, if a limit says to wait `seconds`. The status stays: an earlier mail still works. */
export function unlessTooSoon(seconds: number, { request, t, lang }: ActionContext, reply: Reply): Reply {
  if (seconds === 0) return reply;
  const [notice, noticeValues] = ['notice.mailTooSoon', { time: spokenWait(seconds, lang) }];
  request.setHeader('Retry-After', String(seconds));
  return { ...reply, json: { message: t(notice, noticeValues) }, notice, noticeValues };
}
