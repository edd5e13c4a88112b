// Writes flattened shapes as a PDF of one page. A page cannot load a library, and needs little of one.

const POINTS_A_PIXEL = 0.75;
const STENCIL_SCALE = 8;

const pdfColour = (rgb) => rgb.map((part) => (part / 255).toFixed(3)).join(" ");
const hex = (numbers) => Array.from(numbers, (number) => number.toString(16).padStart(2, "0")).join("");

function pdfOutline({ outline, fill, stroke, width, cap, dashes }) {
  const operators = { M: "m", L: "l", C: "c", Z: "h" };
  return [
    fill && `${pdfColour(fill)} rg`,
    stroke && `${pdfColour(stroke)} RG ${width} w ${["butt", "round", "square"].indexOf(cap)} J 1 j [${dashes.join(" ")}] 0 d`,
    outline.replace(/([MLCZ])([^MLCZ]*)/g, (_, letter, points) => `${points.replaceAll(",", " ")} ${operators[letter]}\n`),
    fill ? (stroke ? "B" : "f") : stroke ? "S" : "n",
  ].filter(Boolean).join("\n");
}

/** Every reader has Helvetica, but only for Latin letters. Other text is painted through a stencil. */
function pdfText(shape) {
  const { text, x, y, size, width, bold, fill } = shape;
  const latin = text.replaceAll("…", "\x85").replaceAll("–", "\x96");
  if (/^[\x20-\xff]*$/.test(latin)) {
    const codes = hex([...latin].map((letter) => letter.charCodeAt(0)));
    return `${pdfColour(fill)} rg BT /${bold ? "B" : "R"} ${size} Tf 1 0 0 -1 ${x.toFixed(2)} ${y} Tm <${codes}> Tj ET`;
  }
  const [columns, rows] = [8 * Math.ceil((width * STENCIL_SCALE) / 8 + 1), Math.ceil(1.5 * size * STENCIL_SCALE)];
  const pen = newCanvas(columns, rows);
  pen.scale(STENCIL_SCALE, STENCIL_SCALE);
  pen.font = fontOf(shape);
  pen.fillText(text, 0, 1.1 * size);
  const pixels = pen.getImageData(0, 0, columns, rows).data;
  const clear = new Uint8Array((columns * rows) / 8);
  for (let place = 0; place < columns * rows; place++) clear[place >> 3] |= (pixels[4 * place + 3] < 128) << (7 - (place & 7));
  const [across, down] = [columns / STENCIL_SCALE, rows / STENCIL_SCALE];
  const frame = `${across} 0 0 ${-down} ${x.toFixed(2)} ${(y - 1.1 * size + down).toFixed(2)} cm`;
  return `${pdfColour(fill)} rg ${frame} BI /W ${columns} /H ${rows} /IM true /F /AHx ID ${hex(clear)}> EI`;
}

function asPdf({ width, height, shapes }) {
  const opacities = [...new Set(shapes.map((shape) => shape.opacity ?? 1))];
  const draw = (shape) =>
    `q /O${opacities.indexOf(shape.opacity ?? 1)} gs ${shape.matrix.join(" ")} cm\n${(shape.text ? pdfText : pdfOutline)(shape)}\nQ`;
  const [across, down] = [width, height].map((pixels) => (pixels * POINTS_A_PIXEL).toFixed(2));
  const content = [`${POINTS_A_PIXEL} 0 0 -${POINTS_A_PIXEL} 0 ${down} cm`, ...shapes.map(draw)].join("\n");
  const font = (name) => `<</Type/Font/Subtype/Type1/BaseFont/${name}/Encoding/WinAnsiEncoding>>`;
  const states = opacities.map((opacity, place) => `/O${place}<</CA ${opacity}/ca ${opacity}>>`).join("");
  const objects = [
    "<</Type/Catalog/Pages 2 0 R>>",
    "<</Type/Pages/Kids[3 0 R]/Count 1>>",
    `<</Type/Page/Parent 2 0 R/MediaBox[0 0 ${across} ${down}]/Contents 4 0 R` +
      `/Resources<</Font<</R 5 0 R/B 6 0 R>>/ExtGState<<${states}>>>>>>`,
    `<</Length ${content.length}>>\nstream\n${content}\nendstream`,
    font("Helvetica"),
    font("Helvetica-Bold"),
  ];
  let file = "%PDF-1.4\n"; // all ASCII, so lengths are counts of bytes
  let index = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  objects.forEach((object, place) => {
    index += `${String(file.length).padStart(10, "0")} 00000 n \n`;
    file += `${place + 1} 0 obj\n${object}\nendobj\n`;
  });
  const trailer = `trailer\n<</Size ${objects.length + 1}/Root 1 0 R>>\nstartxref\n${file.length}\n%%EOF\n`;
  return new Blob([file, index, trailer], { type: "application/pdf" });
}
