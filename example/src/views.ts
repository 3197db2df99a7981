import { html, type Html } from 'nestjs-gatehouse/accounts';
import { isDevelopment } from './settings.js';

/** The example's own pages. They borrow the stylesheet of the account pages. */
export function page(title: string, content: Html): string {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${title} · Gatehouse</title>
        <link rel="stylesheet" href="/accounts.css" />
        <link rel="stylesheet" href="/example.css" />
      </head>
      <body>
        <header>
          <a class="brand" href="/"><span class="mark" aria-hidden="true">G</span>Gatehouse</a>
        </header>
        <main>
          <h1>${title}</h1>
          ${content}
        </main>
        ${isDevelopment && html`<footer><a href="/dev/mails">Mails that the app has sent</a></footer>`}
      </body>
    </html>`.toString();
}

export function logoutForm(action: string): Html {
  return html`<form method="post" action="${action}">
    <button type="submit" class="button quiet">Log out</button>
  </form>`;
}

export interface LoginForm {
  email?: string;
  password?: string;
  remember?: string;
}

export function adminLoginPage(refused?: LoginForm): string {
  const email = typeof refused?.email === 'string' ? refused.email : '';
  return page(
    'Admin login',
    html`<form method="post">
      ${refused && html`<p class="alert" role="alert">The e-mail address or the password is wrong.</p>`}
      <div class="field">
        <label for="email">E-mail address</label>
        <input id="email" name="email" type="email" autocomplete="username" value="${email}" required />
      </div>
      <div class="field">
        <label for="password">Password</label>
        <input id="password" name="password" type="password" autocomplete="current-password" required />
      </div>
      <label class="check"
        ><input name="remember" type="checkbox" ${refused?.remember && 'checked'} /> Remember me</label
      >
      <button type="submit" class="button primary">Log in</button>
    </form>`,
  );
}
