class Html {
  constructor(readonly text: string) {}
}

function escape(value: unknown): string {
  if (Array.isArray(value)) return value.map(escape).join('');
  if (value instanceof Html) return value.text;
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...values: unknown[]) {
  return new Html(parts.map((part, index) => part + escape(values[index])).join(''));
}

export function page(title: string, content: Html): string {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · Gatehouse</title>
        <link rel="stylesheet" href="/example.css" />
      </head>
      <body>
        <header><a href="/">Gatehouse</a></header>
        <main>
          <h1>${title}</h1>
          ${content}
        </main>
      </body>
    </html>`.text;
}

export interface LoginForm {
  email?: string;
  password?: string;
  remember?: string;
}

export function loginPage(title: string, refused?: LoginForm): string {
  return page(
    title,
    html`<form method="post">
      ${refused && html`<p class="error" role="alert">The e-mail address or the password is wrong.</p>`}
      <label
        >E-mail address
        <input name="email" type="email" autocomplete="username" value="${refused?.email}" required
      /></label>
      <label
        >Password <input name="password" type="password" autocomplete="current-password" required
      /></label>
      <label class="check"
        ><input name="remember" type="checkbox" ${refused?.remember && 'checked'} /> Remember me</label
      >
      <button>Log in</button>
    </form>`,
  );
}
