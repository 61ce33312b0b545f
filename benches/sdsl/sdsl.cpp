// sdsl's compressed suffix arrays, speaking the protocol that benches/README.md describes.
//
// sdsl is under the GPL, so this is a program of its own: nothing of fmstore links to it.

#include <sdsl/suffix_arrays.hpp>

#include <chrono>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using Huffman = sdsl::csa_wt<sdsl::wt_huff<sdsl::bit_vector, sdsl::rank_support_v5<>,
                                           sdsl::select_support_scan<1>, sdsl::select_support_scan<0>>,
                             16, 64>;
using Rrr = sdsl::csa_wt<sdsl::wt_huff<sdsl::rrr_vector<63>>, 32, 64>;
using Answers = std::vector<std::uint64_t>;

// Times `work`, which fills in the answers, and prints the reply.
template <class Work>
void reply(Work work) {
    Answers answers;
    const auto start = std::chrono::steady_clock::now();
    work(answers);
    std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    for (const auto answer : answers) std::cout << ' ' << answer;
    std::cout << std::endl;
}

std::ifstream open(const std::string& path) {
    std::ifstream file(path, std::ios::binary);
    if (!file) throw std::runtime_error("cannot read " + path);
    return file;
}

std::vector<std::string> lines_of(const std::string& path) {
    auto file = open(path);
    std::vector<std::string> lines;
    for (std::string line; std::getline(file, line);) lines.push_back(line);
    return lines;
}

const unsigned char* begin_of(const std::string& text) {
    return reinterpret_cast<const unsigned char*>(text.data());
}

template <class Index>
void answer(const Index& index, const std::string& verb, const std::string& path) {
    if (verb == "bytes") {
        reply([&](Answers& answers) { answers.push_back(sdsl::size_in_bytes(index)); });
    } else if (verb == "save") {
        reply([&](Answers&) {
            if (!sdsl::store_to_file(index, path)) throw std::runtime_error("cannot write " + path);
        });
    } else if (verb == "count") {
        reply([&, patterns = lines_of(path)](Answers& answers) {
            for (const auto& p : patterns)
                answers.push_back(sdsl::count(index, begin_of(p), begin_of(p) + p.size()));
        });
    } else if (verb == "locate") {
        reply([&, patterns = lines_of(path)](Answers& answers) {
            for (const auto& p : patterns) {
                const auto hits = sdsl::locate(index, begin_of(p), begin_of(p) + p.size());
                answers.insert(answers.end(), hits.begin(), hits.end());
            }
        });
    } else if (verb == "extract") {
        std::vector<std::pair<std::uint64_t, std::uint64_t>> ranges;
        auto file = open(path);
        for (std::uint64_t start, end; file >> start >> end;) ranges.emplace_back(start, end);
        reply([&](Answers& answers) {
            for (const auto& [start, end] : ranges)
                for (const unsigned char byte : sdsl::extract(index, start, end - 1))
                    answers.push_back(byte);
        });
    } else {
        throw std::runtime_error("unknown request '" + verb + "'");
    }
}

template <class Index>
void serve(const std::string& source, const std::string& path) {
    Index index;
    if (source == "build") {
        const std::string text = (std::ostringstream() << open(path).rdbuf()).str();
        reply([&](Answers&) { sdsl::construct_im(index, text, 1); });
    } else {
        reply([&](Answers&) {
            if (!sdsl::load_from_file(index, path)) throw std::runtime_error("cannot read " + path);
        });
    }
    for (std::string request; std::getline(std::cin, request);) {
        const auto space = request.find(' ');
        answer(index, request.substr(0, space), request.substr(space + 1));
    }
}

}  // namespace

int main(int argc, char** argv) try {
    std::ios::sync_with_stdio(false);
    const std::string kind = argc == 4 ? argv[1] : "";
    if (kind == "sdsl-huffman") {
        serve<Huffman>(argv[2], argv[3]);
    } else if (kind == "sdsl-rrr") {
        serve<Rrr>(argv[2], argv[3]);
    } else {
        throw std::runtime_error("usage: sdsl sdsl-huffman|sdsl-rrr build TEXT|load INDEX");
    }
} catch (const std::exception& error) {
    std::cerr << "sdsl: " << error.what() << '\n';
    return 2;
}
