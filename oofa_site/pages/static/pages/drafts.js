// Text that was typed but is not saved yet, by field name. It outlives a reload, a sign-in and a closed tab.

export class Drafts {
  // `scope` names the user and the experiment, so that nobody is shown another's text.
  constructor(scope) {
    this.prefix = `oofa:${scope}:`;
    this.texts = new Map();
    tolerate(() => {
      for (const [key, text] of Object.entries(localStorage)) {
        if (key.startsWith(this.prefix)) this.texts.set(key.slice(this.prefix.length), text);
      }
    });
  }

  get names() {
    return [...this.texts.keys()];
  }

  get(name) {
    return this.texts.get(name);
  }

  set(name, text) {
    if (text) this.texts.set(name, text);
    else this.texts.delete(name);
    const key = this.prefix + name;
    tolerate(() => (text ? localStorage.setItem(key, text) : localStorage.removeItem(key)));
  }
}

function tolerate(useStorage) {
  try {
    useStorage();
  } catch {
    // Storage is full or forbidden. The drafts then last as long as the page.
  }
}
