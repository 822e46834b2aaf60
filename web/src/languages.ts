// The four languages that can be pasted: telling them apart, and colouring them.

import { StreamLanguage, type StringStream } from "@codemirror/language";

/** Each is also the extension by which the library picks its reader. */
export type Language = "yaml" | "litmus" | "c" | "chr" | "cat";

export function languageOfTest(text: string): Language {
  if (/^\s*["']?threads["']?\s*:/m.test(text)) return "yaml";
  const first = /^[ \t]*([^#\s].*)/m.exec(text)?.[1] ?? "";
  if (/^\w+[ \t]+[^:\s]/.test(first) && !text.trimStart().startsWith("#")) return "litmus";
  if (/^[ \t]*#[ \t]*include\s*[<"]/m.test(text)) return "c";
  return /^(\(\*|\/\*|\/\/)/.test(first) ? "litmus" : "yaml";
}

export function languageOfModel(text: string): Language {
  if (/^[ \t]*(:-|%)/m.test(text)) return "chr";
  const statement = /(^|\s)(let|include|~?(acyclic|irreflexive|empty)|enum|procedure)\s+[^\s=,;]/;
  return statement.test(text) || text.trimStart().startsWith("(*") ? "cat" : "chr";
}

interface Grammar {
  lineComment: string;
  /** Each opens a comment, and gives what closes it. */
  blockComments: Record<string, string>;
  /** The first pattern that matches names the token. */
  tokens: [RegExp, string | null][];
}

function words(list: string): RegExp {
  return new RegExp(`^(${list.replaceAll(" ", "|")})(?![\\w-])`);
}

const NUMBER = /^(0x[\da-f]+|\d+)\b/i;
const STRING = /^"[^"]*"?/;

const YAML: Grammar = {
  lineComment: "#",
  blockComments: {},
  tokens: [
    [/^~?[a-z]+(?=:(\s|$))/, "propertyName"],
    [words("if else while assert assume fence lock unlock barrier skip"), "keyword"],
    [/^(swap|cas|fetch_\w+)(?=\()/, "keyword"],
    [words("acquire release strong acq_rel seq_cst"), "modifier"],
    [/^@\w+/, "modifier"],
    [/^\[\w+\]/, "typeName"],
    [NUMBER, "number"],
    [/^(:=|\/\\|\\\/|==|!=|~)/, "operator"],
    [/^\w+/, null],
  ],
};

const LITMUS: Grammar = {
  lineComment: "//",
  blockComments: { "(* ": "*)", "(**": "*)", "/*": "*/" },
  tokens: [
    [STRING, "string"],
    [/^~?(exists|forall|filter|locations|scopes)\b/, "propertyName"],
    [/^P\d+\b/, "propertyName"],
    [words("if else while for return int void atomic_int"), "keyword"],
    [/^memory_order_\w+/, "modifier"],
    [/^\w+(?=\()/, "keyword"],
    [/^[#$]?-?(0x[\da-f]+|\d+)\b/i, "number"],
    [/^\[\w+\]/, "typeName"],
    [/^(\/\\|\\\/|\||;)/, "operator"],
    [/^[\w.]+/, null],
  ],
};

const CHR: Grammar = {
  lineComment: "%",
  blockComments: { "/*": "*/" },
  tokens: [
    [/^'[^']*'?/, "string"],
    [/^:-\s*\w*/, "keyword"],
    [words("not false"), "keyword"],
    [/^\w+(?=\s*@)/, "modifier"],
    [/^[A-Z_]\w*/, "typeName"],
    [/^[a-z]\w*(?=[+*?]?\()/, "propertyName"],
    [NUMBER, "number"],
    [/^(==>|\\=|[;+*?])/, "operator"],
    [/^\w+/, null],
  ],
};

const CAT: Grammar = {
  lineComment: "//",
  blockComments: { "(*": "*)" },
  tokens: [
    [STRING, "string"],
    [words("acyclic irreflexive empty flag undefined_unless as"), "propertyName"],
    [words("let rec and in fun include if then else match with end try from"), "keyword"],
    [words("procedure call forall do enum show unshow instructions"), "keyword"],
    [/^'[\w-]+/, "modifier"],
    [/^[A-Z][\w.-]*/, "typeName"],
    [/^(\^-1|[|&;\\+*?~])/, "operator"],
    [/^[\w.-]+/, null],
  ],
};

interface Scanning {
  /** What ends the comment that it is in. */
  closer: string | null;
}

function nextToken(grammar: Grammar, stream: StringStream, state: Scanning): string | null {
  state.closer ??=
    Object.entries(grammar.blockComments).find(([it]) => stream.match(it))?.[1] ?? null;
  if (state.closer !== null) {
    if (stream.skipTo(state.closer) && stream.match(state.closer)) state.closer = null;
    else stream.skipToEnd();
    return "comment";
  }
  if (stream.match(grammar.lineComment)) {
    stream.skipToEnd();
    return "comment";
  }
  const found = grammar.tokens.find(([pattern]) => stream.match(pattern));
  if (found === undefined) stream.next();
  return found?.[1] ?? null;
}

function highlighter(grammar: Grammar): StreamLanguage<Scanning> {
  return StreamLanguage.define<Scanning>({
    startState: () => ({ closer: null }),
    token: (stream, state) => nextToken(grammar, stream, state),
    languageData: { commentTokens: { line: grammar.lineComment } },
  });
}

export const HIGHLIGHTERS: Record<Exclude<Language, "c">, StreamLanguage<Scanning>> = {
  yaml: highlighter(YAML),
  litmus: highlighter(LITMUS),
  chr: highlighter(CHR),
  cat: highlighter(CAT),
};
