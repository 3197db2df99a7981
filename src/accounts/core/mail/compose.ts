import { inkOn } from '../pages/colours.js';
import { html } from '../definition/html.js';
import type { Settings } from '../settings/settings.js';
import { spoken } from '../texts/durations.js';
import type { Mail, MailContext, MailDetails } from '../definition/mail.js';

/** Nothing that a visitor typed goes into a mail: a sign-up form would otherwise send spam in the app's name. */
export function compose(
  { kind, url, code, lang, t }: MailContext,
  { lifetime, values, isAskedFor }: MailDetails,
  { appName, theme: { accent } }: Settings,
): Pick<Mail, 'subject' | 'text' | 'html'> {
  const subject = t(`mail.${kind}.subject`, values).replace(/\s+/g, ' ');
  const body = t(`mail.${kind}.body`, values);
  const action = t(`mail.${kind}.action`);
  const note = lifetime
    ? t(code ? 'mail.codeLifetime' : 'mail.linkLifetime', { time: spoken(lifetime, lang) })
    : url
      ? ''
      : advice(kind, t, isAskedFor);
  const buttonStyle = `display:inline-block;padding:12px 20px;border-radius:8px;font-weight:600;text-decoration:none;background:${accent};color:${inkOn(accent)}`;
  const document = html`<!doctype html>
    <html lang="${lang}">
      <head>
        <meta charset="utf-8" />
        <title>${subject}</title>
      </head>
      <body
        style="margin:0;padding:32px 16px;background:#f4f5f8;color:#171a21;font:16px/1.5 system-ui,sans-serif"
      >
        <div
          role="main"
          style="max-width:480px;margin:0 auto;padding:32px;border-radius:16px;background:#ffffff"
        >
          <p style="margin:0 0 16px;font-weight:700;color:#555d6e">${appName}</p>
          <h1 style="margin:0;font-size:22px">${subject}</h1>
          <p>${body}</p>
          ${code && html`<p style="margin:24px 0;font:700 30px/1.2 ui-monospace,monospace;letter-spacing:6px">${code}</p>`}
          ${url && html`<p style="margin:24px 0"><a href="${url}" style="${buttonStyle}">${action}</a></p>`}
          <p style="margin:0;font-size:14px;color:#555d6e">${note}</p>
        </div>
      </body>
    </html>`;
  const paragraphs = [body, code, url && `${action}:\n${url}`, note, appName];
  return { subject, text: `${paragraphs.filter(Boolean).join('\n\n')}\n`, html: document.toString() };
}

/** What to do if this was not you. A mail has its own `note` where resetting the password would not help. */
function advice(kind: string, t: MailContext['t'], isAskedFor = false): string {
  const key = `mail.${kind}.note`;
  if (t(key) !== key) return t(key);
  return isAskedFor ? '' : t('mail.notYou');
}
